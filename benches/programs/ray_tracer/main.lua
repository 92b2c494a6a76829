local function vec(x, y, z) return {x = x, y = y, z = z} end
local function plus(a, b) return vec(a.x + b.x, a.y + b.y, a.z + b.z) end
local function minus(a, b) return vec(a.x - b.x, a.y - b.y, a.z - b.z) end
local function times(a, k) return vec(a.x * k, a.y * k, a.z * k) end
local function dot(a, b) return a.x * b.x + a.y * b.y + a.z * b.z end
local function unit(a) return times(a, 1.0 / math.sqrt(dot(a, a))) end

local scene = {{kind = "floor", height = -1.0, shine = 0.2}}
for i = 0, 7 do
  local centre = vec(i * 0.9 - 3.2, i % 3 * 0.6 - 0.4, 5.0 + i % 4)
  scene[#scene + 1] = {kind = "sphere", centre = centre, radius = 0.55, shine = 0.5}
end
local light = unit(vec(-1.0, 2.0, -1.0))

local function distance_to(thing, ray)
  if thing.kind == "floor" then
    return ray.direction.y < 0 and (thing.height - ray.origin.y) / ray.direction.y or -1.0
  end
  local offset = minus(thing.centre, ray.origin)
  local along = dot(offset, ray.direction)
  local inside = thing.radius * thing.radius - dot(offset, offset) + along * along
  return inside < 0 and -1.0 or along - math.sqrt(inside)
end

local function nearest(ray)
  local best = nil
  for _, thing in ipairs(scene) do
    local distance = distance_to(thing, ray)
    if distance > 0.0001 and (best == nil or distance < best.distance) then
      best = {thing = thing, distance = distance}
    end
  end
  return best
end

local function shade(ray, bounces)
  local hit = nearest(ray)
  if hit == nil then return 0.3 + 0.2 * ray.direction.y end
  local point = plus(ray.origin, times(ray.direction, hit.distance))
  local normal = hit.thing.kind == "floor" and vec(0.0, 1.0, 0.0) or unit(minus(point, hit.thing.centre))
  local lit = nearest({origin = point, direction = light}) == nil and math.max(0.0, dot(normal, light)) or 0.0
  if bounces == 0 then return lit end
  local reflected = minus(ray.direction, times(normal, 2.0 * dot(ray.direction, normal)))
  return lit + hit.thing.shine * shade({origin = point, direction = reflected}, bounces - 1)
end

local n = tonumber(arg[1])
local total = 0.0
for row = 0, n - 1 do
  for column = 0, n - 1 do
    local direction = unit(vec((column + 0.5) / n - 0.5, 0.5 - (row + 0.5) / n, 0.7))
    total = total + shade({origin = vec(0.0, 0.0, 0.0), direction = direction}, 3)
  end
end
print(string.format("brightness %.6f", total / (n * n)))
