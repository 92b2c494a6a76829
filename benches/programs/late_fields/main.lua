local state = 7
local function below(limit)
  state = state * 16807 % 2147483647
  return state % limit
end

local function new_queue()
  local self = {}
  self.add = function(ticket)
    ticket.next = false
    if not self.first then self.first = ticket else self.last.next = ticket end
    self.last = ticket
  end
  self.take = function()
    local ticket = self.first
    if ticket then self.first = ticket.next end
    return ticket
  end
  return self
end

local waited, escalated = 0, 0
for _ = 1, tonumber(arg[1]) do
  local front, experts = new_queue(), new_queue()
  for minute = 0, 999 do
    if below(10) < 8 then
      local ticket = {}
      ticket.opened = minute
      ticket.effort = 1 + below(5)
      if ticket.effort == 5 then ticket.urgent = true end
      front.add(ticket)
    end
    local ticket
    if minute % 4 == 0 then ticket = experts.take() else ticket = front.take() end
    if ticket and ticket.urgent and not ticket.passed_on then
      ticket.passed_on = minute
      experts.add(ticket)
      escalated = escalated + 1
    elseif ticket then
      ticket.closed = minute + ticket.effort
      waited = waited + ticket.closed - ticket.opened
    end
  end
end
print("waited " .. waited .. " escalated " .. escalated)
