let state = 7;
function below(limit) {
  state = state * 16807 % 2147483647;
  return state % limit;
}

function height(node) { return node === null ? 0 : node.height; }

function measured(node) {
  node.height = 1 + Math.max(height(node.left), height(node.right));
  return node;
}

function rotateRight(node) {
  const top = node.left;
  node.left = top.right;
  top.right = measured(node);
  return measured(top);
}

function rotateLeft(node) {
  const top = node.right;
  node.right = top.left;
  top.left = measured(node);
  return measured(top);
}

function added(node, key) {
  if (node === null) return { key, height: 1, left: null, right: null };
  if (key < node.key) node.left = added(node.left, key);
  else node.right = added(node.right, key);
  const lean = height(node.left) - height(node.right);
  if (lean > 1) {
    if (key >= node.left.key) node.left = rotateLeft(node.left);
    return rotateRight(node);
  }
  if (lean < -1) {
    if (key < node.right.key) node.right = rotateRight(node.right);
    return rotateLeft(node);
  }
  return measured(node);
}

function walk(node, visit) {
  if (node === null) return;
  walk(node.left, visit);
  visit(node.key);
  walk(node.right, visit);
}

function mergeSort(keys) {
  if (keys.length < 2) return keys;
  const left = mergeSort(keys.slice(0, keys.length >> 1));
  const right = mergeSort(keys.slice(keys.length >> 1));
  const merged = [];
  let i = 0, j = 0;
  while (i < left.length || j < right.length) {
    if (j === right.length || (i < left.length && left[i] <= right[j])) merged.push(left[i++]);
    else merged.push(right[j++]);
  }
  return merged;
}

let agreed = 0, heights = 0;
for (let pass = Number(process.argv[2]); pass > 0; pass--) {
  const keys = [];
  let root = null;
  for (let i = 0; i < 10000; i++) {
    keys.push(below(1000000) | 0);
    root = added(root, keys[i]);
  }
  const sorted = mergeSort(keys);
  let at = 0;
  walk(root, (key) => { if (key === sorted[at++]) agreed++; });
  heights += root.height;
}
console.log("agreed " + agreed + " heights " + heights);
