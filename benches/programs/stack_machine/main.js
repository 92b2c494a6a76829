const source = `
    load 0; unless 36; load 0; store 1
    load 1; push 1; greater; unless 31
    load 2; push 1; add; store 2
    load 1; push 2; remainder; unless 26
    load 1; push 3; multiply; push 1; add; dup; drop; store 1; jump 4; halt
    load 1; push 2; divide; store 1; jump 4
    load 0; push 1; subtract; store 0; jump 0
    load 2; halt`;

function assemble(text) {
  return text.trim().split(/[;\n]/).map((statement) => {
    const words = statement.trim().split(" ");
    return { name: words[0], operand: words.length > 1 ? Number(words[1]) : 0 };
  });
}

function run(code, variables) {
  const stack = [];
  let at = 0;
  while (true) {
    const instruction = code[at];
    const name = instruction.name;
    at++;
    if (name === "push") stack.push(instruction.operand);
    else if (name === "load") stack.push(variables[instruction.operand]);
    else if (name === "store") variables[instruction.operand] = stack.pop();
    else if (name === "jump") at = instruction.operand;
    else if (name === "unless") { if (stack.pop() === 0) at = instruction.operand; }
    else if (name === "dup") stack.push(stack[stack.length - 1]);
    else if (name === "drop") stack.pop();
    else if (name === "halt") return stack.pop();
    else {
      const b = stack.pop();
      const a = stack.pop();
      if (name === "add") stack.push(a + b);
      else if (name === "subtract") stack.push(a - b);
      else if (name === "multiply") stack.push(a * b);
      else if (name === "divide") stack.push(Math.trunc(a / b));
      else if (name === "remainder") stack.push(a % b);
      else if (name === "greater") stack.push(a > b ? 1 : 0);
      else throw new Error(`unknown instruction ${name}`);
    }
  }
}

console.log("steps " + run(assemble(source), [Number(process.argv[2]), 0, 0]));
