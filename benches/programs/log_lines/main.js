let state = 7;
function below(limit) {
  state = state * 16807 % 2147483647;
  return state % limit;
}

const methods = ["GET", "GET", "POST", "DELETE"];
const areas = ["accounts", "shop", "search", "images", "documentation"];
const totals = new Map();
let failures = 0;

for (let batch = Number(process.argv[2]); batch > 0; batch--) {
  const rows = [];
  for (let i = 0; i < 1000; i++) {
    rows.push(`10.0.${below(8)}.${below(250)} ${methods[below(4)]} /${areas[below(5)]}/${below(40)} ${200 + below(4) * 100} ${below(90000)}`);
  }
  for (const row of rows) {
    const fields = row.split(" ");
    if (fields[3].startsWith("5")) {
      failures++;
      continue;
    }
    const key = fields[1].toLowerCase() + ":" + fields[2];
    if (!totals.has(key)) totals.set(key, { requests: 0, bytes: 0 });
    totals.get(key).requests += 1;
    totals.get(key).bytes += Number(fields[4]);
  }
}

let checksum = 0;
for (const key of [...totals.keys()].sort()) {
  checksum = (checksum * 31 + Math.trunc(totals.get(key).bytes / totals.get(key).requests)) % 1000003;
}
console.log("keys " + totals.size + " failures " + failures + " checksum " + checksum);
