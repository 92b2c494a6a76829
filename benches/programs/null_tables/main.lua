local state = 7
local function below(limit)
  state = state * 16807 % 2147483647
  return state % limit
end

local function filled(count)
  local list = {}
  for i = 0, count - 1 do list[i] = false end
  return list
end

local function best_value(items, memo, index, room)
  if index > #items then return 0 end
  if memo[index][room] then return memo[index][room] end
  local best = best_value(items, memo, index + 1, room)
  local item = items[index]
  if item.weight <= room then
    best = math.max(best, item.value + best_value(items, memo, index + 1, room - item.weight))
  end
  memo[index][room] = best
  return best
end

local function flood(walls, count, width)
  local steps, queue, farthest = filled(count), {width + 1}, 0
  steps[width + 1] = 0
  for _, cell in ipairs(queue) do
    for _, offset in ipairs({1, -1, width, -width}) do
      local next = cell + offset
      if next >= 0 and next < count and not walls[next] and not steps[next] then
        steps[next] = steps[cell] + 1
        farthest = steps[next]
        queue[#queue + 1] = next
      end
    end
  end
  return farthest
end

local packed, walked = 0, 0
for _ = 1, tonumber(arg[1]) do
  local items, memo, walls = {}, {}, {}
  for i = 1, 60 do items[i], memo[i] = {weight = 5 + below(60), value = below(500)}, filled(801) end
  packed = packed + best_value(items, memo, 1, 800)
  for cell = 0, 9999 do walls[cell] = below(5) == 0 end
  walked = walked + flood(walls, 10000, 100)
end
print("packed " .. packed .. " walked " .. walked)
