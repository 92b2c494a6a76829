let state = 7;
function below(limit) {
  state = state * 16807 % 2147483647;
  return state % limit;
}

function bestValue(items, memo, index, room) {
  if (index === items.length) return 0;
  if (memo[index][room] !== null) return memo[index][room];
  let best = bestValue(items, memo, index + 1, room);
  const item = items[index];
  if (item.weight <= room) best = Math.max(best, item.value + bestValue(items, memo, index + 1, room - item.weight));
  memo[index][room] = best;
  return best;
}

function flood(walls, width) {
  const steps = new Array(walls.length).fill(null);
  const queue = [width + 1];
  steps[width + 1] = 0;
  let farthest = 0;
  for (const cell of queue) {
    for (const offset of [1, -1, width, -width]) {
      const next = cell + offset;
      if (next >= 0 && next < walls.length && !walls[next] && steps[next] === null) {
        steps[next] = steps[cell] + 1;
        farthest = steps[next];
        queue.push(next);
      }
    }
  }
  return farthest;
}

let packed = 0, walked = 0;
for (let pass = Number(process.argv[2]); pass > 0; pass--) {
  const items = [], walls = [];
  for (let i = 0; i < 60; i++) items.push({ weight: 5 + below(60) | 0, value: below(500) | 0 });
  packed += bestValue(items, items.map(() => new Array(801).fill(null)), 0, 800);
  for (let cell = 0; cell < 10000; cell++) walls.push(below(5) === 0);
  walked += flood(walls, 100);
}
console.log("packed " + packed + " walked " + walked);
