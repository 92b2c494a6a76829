function vec(x, y, z) { return { x, y, z }; }
function plus(a, b) { return vec(a.x + b.x, a.y + b.y, a.z + b.z); }
function minus(a, b) { return vec(a.x - b.x, a.y - b.y, a.z - b.z); }
function times(a, k) { return vec(a.x * k, a.y * k, a.z * k); }
function dot(a, b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
function unit(a) { return times(a, 1.0 / Math.sqrt(dot(a, a))); }

const scene = [{ kind: "floor", height: -1.0, shine: 0.2 }];
for (let i = 0; i < 8; i++) {
  scene.push({ kind: "sphere", centre: vec(i * 0.9 - 3.2, i % 3 * 0.6 - 0.4, 5.0 + i % 4), radius: 0.55, shine: 0.5 });
}
const light = unit(vec(-1.0, 2.0, -1.0));

function distanceTo(thing, ray) {
  if (thing.kind === "floor") return ray.direction.y < 0 ? (thing.height - ray.origin.y) / ray.direction.y : -1.0;
  const offset = minus(thing.centre, ray.origin);
  const along = dot(offset, ray.direction);
  const inside = thing.radius * thing.radius - dot(offset, offset) + along * along;
  return inside < 0 ? -1.0 : along - Math.sqrt(inside);
}

function nearest(ray) {
  let best = null;
  for (const thing of scene) {
    const distance = distanceTo(thing, ray);
    if (distance > 0.0001 && (best === null || distance < best.distance)) best = { thing, distance };
  }
  return best;
}

function shade(ray, bounces) {
  const hit = nearest(ray);
  if (hit === null) return 0.3 + 0.2 * ray.direction.y;
  const point = plus(ray.origin, times(ray.direction, hit.distance));
  const normal = hit.thing.kind === "floor" ? vec(0.0, 1.0, 0.0) : unit(minus(point, hit.thing.centre));
  const lit = nearest({ origin: point, direction: light }) === null ? Math.max(0.0, dot(normal, light)) : 0.0;
  if (bounces === 0) return lit;
  const reflected = minus(ray.direction, times(normal, 2.0 * dot(ray.direction, normal)));
  return lit + hit.thing.shine * shade({ origin: point, direction: reflected }, bounces - 1);
}

const n = Number(process.argv[2]);
let total = 0.0;
for (let row = 0; row < n; row++) {
  for (let column = 0; column < n; column++) {
    const direction = unit(vec((column + 0.5) / n - 0.5, 0.5 - (row + 0.5) / n, 0.7));
    total += shade({ origin: vec(0.0, 0.0, 0.0), direction }, 3);
  }
}
console.log(`brightness ${(total / (n * n)).toFixed(6)}`);
