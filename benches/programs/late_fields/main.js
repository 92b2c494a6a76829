let state = 7;
function below(limit) {
  state = state * 16807 % 2147483647;
  return state % limit;
}

function newQueue() {
  const self = {};
  self.first = null;
  self.last = null;
  self.add = (ticket) => {
    ticket.next = null;
    if (self.first === null) self.first = ticket;
    else self.last.next = ticket;
    self.last = ticket;
  };
  self.take = () => {
    const ticket = self.first;
    if (ticket !== null) self.first = ticket.next;
    return ticket;
  };
  return self;
}

let waited = 0, escalated = 0;
for (let day = Number(process.argv[2]); day > 0; day--) {
  const front = newQueue(), experts = newQueue();
  for (let minute = 0; minute < 1000; minute++) {
    if (below(10) < 8) {
      const ticket = {};
      ticket.opened = minute;
      ticket.effort = 1 + below(5) | 0;
      if (ticket.effort === 5) ticket.urgent = true;
      front.add(ticket);
    }
    const ticket = minute % 4 === 0 ? experts.take() : front.take();
    if (ticket === null) continue;
    if (ticket.urgent && ticket.passedOn === undefined) {
      ticket.passedOn = minute;
      experts.add(ticket);
      escalated++;
    } else {
      ticket.closed = minute + ticket.effort;
      waited += ticket.closed - ticket.opened;
    }
  }
}
console.log("waited " + waited + " escalated " + escalated);
