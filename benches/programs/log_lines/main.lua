local state = 7
local function below(limit)
  state = state * 16807 % 2147483647
  return state % limit
end

local methods = {"GET", "GET", "POST", "DELETE"}
local areas = {"accounts", "shop", "search", "images", "documentation"}
local totals, failures = {}, 0

for _ = 1, tonumber(arg[1]) do
  local rows = {}
  for i = 1, 1000 do
    rows[i] = string.format("10.0.%d.%d %s /%s/%d %d %d", below(8), below(250), methods[1 + below(4)],
      areas[1 + below(5)], below(40), 200 + below(4) * 100, below(90000))
  end
  for _, row in ipairs(rows) do
    local fields = {}
    for field in row:gmatch("[^ ]+") do fields[#fields + 1] = field end
    if fields[4]:sub(1, 1) == "5" then
      failures = failures + 1
    else
      local key = fields[2]:lower() .. ":" .. fields[3]
      if not totals[key] then totals[key] = {requests = 0, bytes = 0} end
      totals[key].requests = totals[key].requests + 1
      totals[key].bytes = totals[key].bytes + tonumber(fields[5])
    end
  end
end

local keys, checksum = {}, 0
for key in pairs(totals) do keys[#keys + 1] = key end
table.sort(keys)
for _, key in ipairs(keys) do
  checksum = (checksum * 31 + math.floor(totals[key].bytes / totals[key].requests)) % 1000003
end
print("keys " .. #keys .. " failures " .. failures .. " checksum " .. checksum)
