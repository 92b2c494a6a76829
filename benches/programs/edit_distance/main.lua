local state = 7
local function below(limit)
  state = state * 16807 % 2147483647
  return state % limit
end

local function random_text(length)
  local letters = {}
  for i = 1, length do letters[i] = string.char(97 + below(4)) end
  return table.concat(letters)
end

local function edit_distance(a, b)
  local rows = {}
  for i = 0, #a do
    local row = {[0] = i}
    for j = 1, #b do row[j] = 0 end
    rows[i] = row
  end
  for j = 0, #b do rows[0][j] = j end
  for i = 1, #a do
    for j = 1, #b do
      local cost = a:byte(i) == b:byte(j) and 0 or 1
      rows[i][j] = math.min(rows[i - 1][j] + 1, rows[i][j - 1] + 1, rows[i - 1][j - 1] + cost)
    end
  end
  return rows[#a][#b]
end

local total = 0
for _ = 1, tonumber(arg[1]) do total = total + edit_distance(random_text(200 + below(100)), random_text(250)) end
print("total " .. total)
