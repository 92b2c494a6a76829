let state = 7;
function below(limit) {
  state = state * 16807 % 2147483647;
  return state % limit;
}

const regions = ["north", "south", "east", "west", "overseas territories"];
const made = [];
for (let id = 0; id < 2000; id++) {
  const items = [];
  for (let i = 1 + below(6); i > 0; i--) items.push({ product: below(300), quantity: 1 + below(5), price: below(8000) / 16 });
  made.push({ id, customer: { region: regions[below(5)], loyal: below(3) === 0 }, items, discounted: 0 });
}
const orders = JSON.parse(JSON.stringify(made));

const byRegion = new Map();
const sold = new Array(300).fill(0);
for (let pass = Number(process.argv[2]); pass > 0; pass--) {
  for (const order of orders) {
    let total = 0;
    for (const item of order.items) {
      total += item.price * item.quantity;
      sold[item.product] += item.quantity;
    }
    if (order.customer.loyal && total > 500) {
      total -= 25;
      order.discounted += 1;
    }
    const region = order.customer.region;
    byRegion.set(region, (byRegion.get(region) || 0) + total);
  }
}
const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);
for (const region of regions) console.log(region + " " + byRegion.get(region).toFixed(4));
console.log("sold " + sum(sold) + " discounted " + sum(orders.map((order) => order.discounted)));
