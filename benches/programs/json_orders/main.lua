-- Lua has no JSON, and its tables are no different for having been parsed, so the orders are used as they are made.
local state = 7
local function below(limit)
  state = state * 16807 % 2147483647
  return state % limit
end

local regions = {"north", "south", "east", "west", "overseas territories"}
local orders = {}
for id = 1, 2000 do
  local items = {}
  for i = 1, 1 + below(6) do items[i] = {product = 1 + below(300), quantity = 1 + below(5), price = below(8000) / 16} end
  orders[id] = {id = id, customer = {region = regions[1 + below(5)], loyal = below(3) == 0}, items = items, discounted = 0}
end

local by_region, sold = {}, {}
for product = 1, 300 do sold[product] = 0 end
for _ = 1, tonumber(arg[1]) do
  for _, order in ipairs(orders) do
    local total = 0.0
    for _, item in ipairs(order.items) do
      total = total + item.price * item.quantity
      sold[item.product] = sold[item.product] + item.quantity
    end
    if order.customer.loyal and total > 500 then
      total = total - 25
      order.discounted = order.discounted + 1
    end
    local region = order.customer.region
    by_region[region] = (by_region[region] or 0.0) + total
  end
end
for _, region in ipairs(regions) do print(string.format("%s %.4f", region, by_region[region])) end
local all_sold, discounted = 0, 0
for _, count in ipairs(sold) do all_sold = all_sold + count end
for _, order in ipairs(orders) do discounted = discounted + order.discounted end
print("sold " .. all_sold .. " discounted " .. discounted)
