local source = [[
    load 0; unless 36; load 0; store 1
    load 1; push 1; greater; unless 31
    load 2; push 1; add; store 2
    load 1; push 2; remainder; unless 26
    load 1; push 3; multiply; push 1; add; dup; drop; store 1; jump 4; halt
    load 1; push 2; divide; store 1; jump 4
    load 0; push 1; subtract; store 0; jump 0
    load 2; halt]]

local function assemble(text)
  local code = {}
  for name, operand in text:gmatch("(%a+) ?(%d*)") do
    code[#code + 1] = {name = name, operand = tonumber(operand) or 0}
  end
  return code
end

local function run(code, variables)
  local stack, top, at = {}, 0, 1
  while true do
    local instruction = code[at]
    local name = instruction.name
    at = at + 1
    if name == "push" then
      top = top + 1
      stack[top] = instruction.operand
    elseif name == "load" then
      top = top + 1
      stack[top] = variables[instruction.operand + 1]
    elseif name == "store" then
      variables[instruction.operand + 1] = stack[top]
      top = top - 1
    elseif name == "jump" then
      at = instruction.operand + 1
    elseif name == "unless" then
      if stack[top] == 0 then at = instruction.operand + 1 end
      top = top - 1
    elseif name == "dup" then
      top = top + 1
      stack[top] = stack[top - 1]
    elseif name == "drop" then
      top = top - 1
    elseif name == "halt" then
      return stack[top]
    else
      local a, b = stack[top - 1], stack[top]
      top = top - 1
      if name == "add" then stack[top] = a + b
      elseif name == "subtract" then stack[top] = a - b
      elseif name == "multiply" then stack[top] = a * b
      elseif name == "divide" then stack[top] = math.floor(a / b)
      elseif name == "remainder" then stack[top] = a % b
      elseif name == "greater" then stack[top] = a > b and 1 or 0
      else error("unknown instruction " .. name) end
    end
  end
end

print("steps " .. run(assemble(source), {tonumber(arg[1]), 0, 0}))
