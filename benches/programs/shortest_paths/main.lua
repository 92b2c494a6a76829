local state = 7
local function below(limit)
  state = state * 16807 % 2147483647
  return state % limit
end

local function heap_push(heap, item)
  local i = #heap + 1
  heap[i] = item
  while i > 1 do
    local parent = math.floor(i / 2)
    if heap[parent][1] <= item[1] then break end
    heap[i] = heap[parent]
    i = parent
  end
  heap[i] = item
end

local function heap_pop(heap)
  local top, count = heap[1], #heap - 1
  local item = heap[count + 1]
  heap[count + 1] = nil
  if count == 0 then return top end
  local i = 1
  while 2 * i <= count do
    local child = 2 * i
    if child < count and heap[child + 1][1] < heap[child][1] then child = child + 1 end
    if item[1] <= heap[child][1] then break end
    heap[i] = heap[child]
    i = child
  end
  heap[i] = item
  return top
end

local function distances_from(graph, start)
  local best = {}
  for i = 1, #graph do best[i] = -1 end
  local heap = {{0, start}}
  while #heap > 0 do
    local nearest = heap_pop(heap)
    local place = nearest[2]
    if best[place] < 0 then
      best[place] = nearest[1]
      for _, edge in ipairs(graph[place]) do
        if best[edge.to] < 0 then heap_push(heap, {nearest[1] + edge.cost, edge.to}) end
      end
    end
  end
  return best
end

local graph = {}
for place = 1, 5000 do
  local edges = {}
  for i = 1, 3 + below(5) do edges[i] = {to = 1 + below(5000), cost = 1 + below(100)} end
  graph[place] = edges
end
local checksum = 0
for start = 1, tonumber(arg[1]) do
  for _, distance in ipairs(distances_from(graph, start)) do checksum = (checksum * 31 + distance + 1) % 1000003 end
end
print("checksum " .. checksum)
