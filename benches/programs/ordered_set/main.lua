local state = 7
local function below(limit)
  state = state * 16807 % 2147483647
  return state % limit
end

local function height(node) return node and node.height or 0 end

local function measured(node)
  node.height = 1 + math.max(height(node.left), height(node.right))
  return node
end

local function rotate_right(node)
  local top = node.left
  node.left = top.right
  top.right = measured(node)
  return measured(top)
end

local function rotate_left(node)
  local top = node.right
  node.right = top.left
  top.left = measured(node)
  return measured(top)
end

local function added(node, key)
  if not node then return {key = key, height = 1, left = false, right = false} end
  if key < node.key then node.left = added(node.left, key) else node.right = added(node.right, key) end
  local lean = height(node.left) - height(node.right)
  if lean > 1 then
    if key >= node.left.key then node.left = rotate_left(node.left) end
    return rotate_right(node)
  end
  if lean < -1 then
    if key < node.right.key then node.right = rotate_right(node.right) end
    return rotate_left(node)
  end
  return measured(node)
end

local function walk(node, visit)
  if not node then return end
  walk(node.left, visit)
  visit(node.key)
  walk(node.right, visit)
end

local function slice(keys, from, to)
  local part = {}
  for i = from, to do part[i - from + 1] = keys[i] end
  return part
end

local function merge_sort(keys)
  if #keys < 2 then return keys end
  local half = math.floor(#keys / 2)
  local left, right = merge_sort(slice(keys, 1, half)), merge_sort(slice(keys, half + 1, #keys))
  local merged, i, j = {}, 1, 1
  for at = 1, #keys do
    if right[j] == nil or (left[i] ~= nil and left[i] <= right[j]) then
      merged[at], i = left[i], i + 1
    else
      merged[at], j = right[j], j + 1
    end
  end
  return merged
end

local agreed, heights = 0, 0
for _ = 1, tonumber(arg[1]) do
  local keys, root = {}, false
  for i = 1, 10000 do
    keys[i] = below(1000000)
    root = added(root, keys[i])
  end
  local sorted, at = merge_sort(keys), 1
  walk(root, function(key)
    if key == sorted[at] then agreed = agreed + 1 end
    at = at + 1
  end)
  heights = heights + root.height
end
print("agreed " .. agreed .. " heights " .. heights)
