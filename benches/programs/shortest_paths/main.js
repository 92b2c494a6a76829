let state = 7;
function below(limit) {
  state = state * 16807 % 2147483647;
  return state % limit;
}

function heapPush(heap, item) {
  heap.push(item);
  let i = heap.length - 1;
  while (i > 0) {
    const parent = (i - 1) >> 1;
    if (heap[parent][0] <= item[0]) break;
    heap[i] = heap[parent];
    i = parent;
  }
  heap[i] = item;
}

function heapPop(heap) {
  const top = heap[0];
  const item = heap.pop();
  const count = heap.length;
  if (count === 0) return top;
  let i = 0;
  while (2 * i + 1 < count) {
    let child = 2 * i + 1;
    if (child + 1 < count && heap[child + 1][0] < heap[child][0]) child++;
    if (item[0] <= heap[child][0]) break;
    heap[i] = heap[child];
    i = child;
  }
  heap[i] = item;
  return top;
}

function distancesFrom(graph, start) {
  const best = new Array(graph.length).fill(-1);
  const heap = [[0, start]];
  while (heap.length > 0) {
    const nearest = heapPop(heap);
    const place = nearest[1];
    if (best[place] >= 0) continue;
    best[place] = nearest[0];
    for (const edge of graph[place]) {
      if (best[edge.to] < 0) heapPush(heap, [nearest[0] + edge.cost, edge.to]);
    }
  }
  return best;
}

const graph = [];
for (let place = 0; place < 5000; place++) {
  const edges = [];
  for (let i = 3 + below(5); i > 0; i--) edges.push({ to: below(5000) | 0, cost: 1 + below(100) | 0 });
  graph.push(edges);
}
const n = Number(process.argv[2]);
let checksum = 0;
for (let start = 0; start < n; start++) {
  for (const distance of distancesFrom(graph, start)) checksum = (checksum * 31 + distance + 1) % 1000003;
}
console.log("checksum " + checksum);
