let state = 7;
function below(limit) {
  state = state * 16807 % 2147483647;
  return state % limit;
}

function randomText(length) {
  const letters = [];
  for (let i = 0; i < length; i++) letters.push(String.fromCharCode(97 + below(4)));
  return letters.join("");
}

function editDistance(a, b) {
  const table = [];
  for (let i = 0; i <= a.length; i++) {
    table.push(new Array(b.length + 1).fill(0));
    table[i][0] = i;
  }
  for (let j = 0; j <= b.length; j++) table[0][j] = j;
  for (let i = 1; i <= a.length; i++) {
    for (let j = 1; j <= b.length; j++) {
      const cost = a[i - 1] === b[j - 1] ? 0 : 1;
      table[i][j] = Math.min(table[i - 1][j] + 1, table[i][j - 1] + 1, table[i - 1][j - 1] + cost);
    }
  }
  return table[a.length][b.length];
}

let total = 0;
for (let pair = Number(process.argv[2]); pair > 0; pair--) {
  total += editDistance(randomText(200 + below(100)), randomText(250));
}
console.log("total " + total);
