local state = 7
local function below(limit)
  state = state * 16807 % 2147483647
  return state % limit
end

local particles = {}
for i = 1, 1000 do particles[i] = {x = below(100), y = below(100), vx = below(7) - 3, vy = 0} end

local function move(p, dt)
  p.vy = p.vy - 9.8 * dt
  p.x = p.x + p.vx * dt
  p.y = p.y + p.vy * dt
  if p.x < 0 or p.x > 100 then
    p.vx = -p.vx
    p.x = math.min(math.max(p.x, 0), 100)
  end
  if p.y < 0 then
    p.y = 0
    p.vy = -p.vy * 0.95
  end
end

local heat, energy = {}, 0
for i = 0, 100 do heat[i] = 0 end
for _ = 1, tonumber(arg[1]) do
  local total = 0
  for _, p in ipairs(particles) do
    move(p, 0.01)
    local own = 0.5 * (p.vx * p.vx + p.vy * p.vy)
    total = total + own
    local cell = math.floor(p.x)
    heat[cell] = heat[cell] + own
  end
  for i = 1, 99 do heat[i] = (heat[i - 1] + heat[i] + heat[i + 1]) * 0.33 end
  energy = energy + total / 1000
end
print(string.format("energy %.3f middle %.3f", energy, heat[50]))
