let state = 7;
function below(limit) {
  state = state * 16807 % 2147483647;
  return state % limit;
}

const particles = [];
for (let i = 0; i < 1000; i++) particles.push({ x: below(100), y: below(100), vx: below(7) - 3, vy: 0 });

function move(p, dt) {
  p.vy -= 9.8 * dt;
  p.x += p.vx * dt;
  p.y += p.vy * dt;
  if (p.x < 0 || p.x > 100) {
    p.vx = -p.vx;
    p.x = Math.min(Math.max(p.x, 0), 100);
  }
  if (p.y < 0) {
    p.y = 0;
    p.vy = -p.vy * 0.95;
  }
}

const heat = new Array(101).fill(0);
let energy = 0;
for (let step = Number(process.argv[2]); step > 0; step--) {
  let total = 0;
  for (const p of particles) {
    move(p, 0.01);
    const own = 0.5 * (p.vx * p.vx + p.vy * p.vy);
    total += own;
    heat[Math.floor(p.x)] += own;
  }
  for (let i = 1; i < 100; i++) heat[i] = (heat[i - 1] + heat[i] + heat[i + 1]) * 0.33;
  energy += total / 1000;
}
console.log("energy " + energy.toFixed(3) + " middle " + heat[50].toFixed(3));
