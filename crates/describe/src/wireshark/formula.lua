-- Works out expressions, which come as trees: { "+", { "name", "a" }, 1 }.

local FAILED, BREAK, CONTINUE = {}, {}, {}
local steps

local function need(holds, value)
  if not holds then error(FAILED) end
  return value
end

local function exact(value)
  if type(value) == "number" and not (value > -EXACT and value < EXACT) then error(UNDECODED) end
  return value
end

-- In pieces of 24 bits, since `bit` has only 32.
local function bitwise(operation)
  local function apply(a, b)
    if (a == 0 or a == -1) and (b == 0 or b == -1) then
      return -operation(-a, -b)
    end
    return apply(floor(a / 2 ^ 24), floor(b / 2 ^ 24)) * 2 ^ 24 + operation(a % 2 ^ 24, b % 2 ^ 24)
  end
  return apply
end

local function shifted(a, by)
  if math.abs(by) > 63 then error(UNDECODED) end
  return floor(a * 2 ^ by)
end

-- By the types of their operands.
local operations = {
  ["number number"] = {
    ["+"] = function(a, b) return a + b end,
    ["-"] = function(a, b) return a - b end,
    ["*"] = function(a, b) return a * 1.0 * b end,
    ["/"] = function(a, b) return need(b ~= 0, a - math.fmod(a, b == 0 and 1 or b)) / b end,
    ["%"] = function(a, b) return math.fmod(a, need(b ~= 0, b)) end,
    ["**"] = function(a, b) return a ^ need(b >= 0, b) end,
    ["<<"] = shifted,
    [">>"] = function(a, b) return shifted(a, -b) end,
    ["&"] = bitwise(bit.band), ["|"] = bitwise(bit.bor), ["^"] = bitwise(bit.bxor),
    ["=="] = function(a, b) return a == b end,
    ["!="] = function(a, b) return a ~= b end,
    ["<"] = function(a, b) return a < b end,
    ["<="] = function(a, b) return a <= b end,
    [">"] = function(a, b) return a > b end,
    [">="] = function(a, b) return a >= b end,
    [".."] = function(a, b) return { a, b } end,
    min = math.min, max = math.max,
  },
  ["boolean boolean"] = {
    ["&"] = function(a, b) return a and b end,
    ["|"] = function(a, b) return a or b end,
    ["^"] = function(a, b) return a ~= b end,
    ["=="] = function(a, b) return a == b end,
    ["!="] = function(a, b) return a ~= b end,
  },
  ["number table"] = { ["in"] = function(a, range) return a >= range[1] and a < range[2] end },
  ["string number"] = { index = function(bytes, at) return need(at >= 0 and at < #bytes, bytes):byte(at + 1) end },
  ["string table"] = {
    index = function(bytes, range)
      return need(range[1] >= 0 and range[1] <= range[2] and range[2] <= #bytes, bytes):sub(range[1] + 1, range[2])
    end,
  },
  ["number nil"] = { minus = function(a) return 0 - a end, abs = math.abs },
  ["boolean nil"] = { ["!"] = function(a) return not a end },
  ["string nil"] = { len = string.len, sum = sum_of },
}

local forms = {}

local function evaluate(node, scope)
  if type(node) ~= "table" then return exact(node) end
  steps = steps + 1
  need(steps <= description.max_steps)
  if forms[node[1]] then return forms[node[1]](scope, node[2], node[3], node[4]) end
  local a, b = evaluate(node[2], scope), evaluate(node[3], scope)
  local operation = (operations[type(a) .. " " .. type(b)] or {})[node[1]]
  if not operation then error(UNDECODED) end
  return exact(operation(a, b))
end

local function truth(node, scope)
  local value = evaluate(node, scope)
  return need(type(value) == "boolean", value)
end

-- Each variable is a box, so that an inner block can change it.
local function inner(scope) return setmetatable({}, { __index = scope }) end
function forms.name(scope, name) return exact(scope[name][1]) end
function forms.let(scope, name, value) scope[name] = { (evaluate(value, scope)) } end
function forms.set(scope, name, value) scope[name][1] = evaluate(value, scope) end
forms["&&"] = function(scope, a, b) return truth(a, scope) and truth(b, scope) end
forms["||"] = function(scope, a, b) return truth(a, scope) or truth(b, scope) end
forms["if"] = function(scope, test, yes, no) return evaluate(truth(test, scope) and yes or no, scope) end
forms["break"] = function() error(BREAK) end
forms["continue"] = function() error(CONTINUE) end

function forms.block(scope, statements)
  local value
  scope = inner(scope)
  for index = 1, #statements do value = evaluate(statements[index], scope) end
  return value
end

-- Runs a loop's body once, and says whether to go on.
local function goes_on(body, scope)
  local is_done, thrown = pcall(evaluate, body, scope)
  if not is_done and thrown ~= BREAK and thrown ~= CONTINUE then error(thrown, 0) end
  return thrown ~= BREAK
end

forms["while"] = function(scope, test, body)
  while truth(test, scope) and goes_on(body, scope) do end
end

forms["for"] = function(scope, name, over, body)
  local range = evaluate(over, scope)
  need(type(range) == "table")
  scope = inner(scope)
  for value = range[1], range[2] - 1 do
    scope[name] = { value }
    if not goes_on(body, scope) then break end
  end
end

-- A whole number, or nil if the expression fails. `input` gives a field's number.
local function formula_of(formula, input, own, covered)
  local scope = {}
  for _, pair in ipairs(formula.inputs) do
    scope[pair[1]] = { pair[2] == "own" and own or pair[2] == "covered" and covered or input(pair[2]) }
  end
  steps = 0
  local is_done, value = pcall(evaluate, formula.tree, scope)
  if not is_done and value ~= FAILED then error(value, 0) end
  return type(value) == "number" and value or value == true and 1 or value == false and 0 or nil
end

-- What a check should be, as bytes, unless it is `found`.
local function unless_right(field, found, covered, input)
  local check, value = field.check, nil
  if check.formula then
    value = formula_of(check.formula, input, nil, covered)
    if not value then return check_bytes(field.number, 0) end
  end
  value = check.crc and crc_of(check.crc, covered) or to_uint64(value or (check.xor and xor_of or sum_of)(covered))
  value = value + to_uint64(check.plus)
  value = check.negate and UInt64.new(0) - value or value
  value = (check.invert and value:bnot() or value):band(UInt64.max():rshift(64 - field.number.bits))
  local right = joined(value:higher(), value:lower())
  return right ~= found and check_bytes(field.number, right) or nil
end
