-- Goes through a frame's fields in order, and says which message it is.

local OTHER, SHORT, FORMULA = {}, {}, {}
local Walk = {}
Walk.__index = Walk

local function new_walk(plain)
  return setmetatable({ plain = plain, slots = {}, warnings = {}, reached = 0, formulas = 0, last = {} }, Walk)
end

-- Gives why the bytes are not that message, or nil if they are.
local function miss_of(...)
  local is_done, thrown = pcall(...)
  if not is_done and thrown ~= OTHER and thrown ~= SHORT and thrown ~= FORMULA then error(thrown, 0) end
  return not is_done and thrown or nil
end

function Walk:push(id, from, to, is_shown)
  local slot = { id = id, from = from, to = to, shown = is_shown }
  self.slots[#self.slots + 1] = slot
  return slot
end

function Walk:take(bits)
  if self.at + bits > self.limit then error(SHORT) end
  self.at, self.reached = self.at + bits, math.max(self.reached, self.at + bits)
  return self.at - bits
end

function Walk:word(width) return get_bits(self.plain, self:take(width.bits), width.bits, width.little) end

function Walk:inputs(if_absent)
  return function(id) return self.last[id] and whole_of(fields[id].number, self.last[id].word) or if_absent or 0 end
end

function Walk:formula(formula, own)
  self.formulas = self.formulas + 1
  return self.formulas <= description.max_formulas and formula_of(formula, self:inputs(own and -1), own)
    or error(FORMULA)
end

function Walk:amount(amount)
  if amount.rest then
    local rest = floor(math.max(self.limit - self.at, 0) / 8) - amount.rest
    return rest >= 0 and rest or error(SHORT)
  elseif amount.delimiter then
    local _, last = self.plain:sub(ceil(self.at / 8) + 1, floor(self.limit / 8)):find(amount.delimiter, 1, true)
    return last or error(SHORT)
  end
  local counter = self.last[amount.field or 0]
  local count = amount.fixed or amount.bits and self:word(amount) or amount.formula and self:formula(amount.formula)
    or amount_of(fields[amount.field].number, counter and counter.word or 0)
  return type(count) == "number" and count >= 0 and count <= 8 * description.max_length and count or error(OTHER)
end

local function is_shown(field, held)
  if field.allowed and not is_among(held, field.allowed) then error(OTHER) end
  return field.shown == "always" or field.shown == "unusual" and held ~= field.usual
end

local function name_of(number, word)
  for _, pair in ipairs(number.names or {}) do
    if pair[1] == word then return pair[2] end
  end
end

function Walk:number(id, field, number)
  local from, word = self.at, self:word(number)
  local slot = self:push(id, from, self.at, is_shown(field, word))
  slot.word, slot.whole = word, whole_of(number, word)
  self.last[id] = slot
end

-- The characters in a field's bytes, in the order in which they are read, without a delimiter or filling.
local function characters_of(field, bytes)
  bytes = bytes:sub(1, #bytes - #(field.size.delimiter or ""))
  bytes = field.reversed and bytes:reverse() or bytes
  if field.size.fixed and not field.decimal then
    while bytes:byte(-1) == field.pad do bytes = bytes:sub(1, -2) end
  elseif field.size.fixed and field.pad ~= 48 then
    while bytes:byte(1) == field.pad do bytes = bytes:sub(2) end
  end
  return bytes
end

-- Gives the slot of a decimal its number, if it has one, and its word if that is whole.
function Walk:decimal(slot, field, text)
  local sign, whole, fraction = text:match("^ *([+-]?)(%d*)%.?(%d*) *$")
  local digits = sign and #whole + #fraction or 0
  if digits == 0 or math.max(digits, #fraction + field.decimal.decimals) > description.max_digits then
    self.warnings["unknown-code"] = self.warnings["unknown-code"] or text:find("[^- ]") and true or nil
    return
  end
  slot.whole, slot.places = tonumber(sign .. "0" .. whole .. "." .. fraction .. "0"), #fraction
  slot.word = #fraction == 0 and joined(floor(slot.whole / 2 ^ 32) % 2 ^ 32, slot.whole % 2 ^ 32) or "none"
end

-- Runs each `read`, and notes what is odd about each number. That comes last, since a `read` may name a later field.
function Walk:weigh_numbers()
  for _, slot in ipairs(self.slots) do
    local field, word = fields[slot.id], slot.word
    local number = field.number or field.decimal
    if word and word ~= number.null then
      slot.whole = number.read and self:formula(number.read, slot.whole) or slot.whole
      local value = scaled(number, slot.whole)
      local is_outside = number.range and (value < number.range[1] or value > number.range[2])
      local is_code = number.bool and word ~= 0 and word ~= 1 or has_false_digit(number, word)
        or number.names and not field.unit
      if (is_code or is_outside) and not name_of(number, word) then
        self.warnings[is_outside and "out-of-range" or "unknown-code"] = true
      end
    end
  end
end

-- A list or a group. With a `size` in bytes, it must fill just that.
function Walk:inside(id, kind, size, body)
  local start, outer_limit = self.at, self.limit
  if size then
    self:take(8 * size)
    self.at, self.limit = start, self.at
  end
  local opening = self:push(id, start, start, true)
  local miss = miss_of(body)
  if miss then error(size and miss == SHORT and OTHER or miss) end
  if size and self.at ~= self.limit then error(OTHER) end
  self.limit, opening.to, opening.opens = outer_limit, math.max(self.at, start), kind
  self:push(id, self.at, self.at, true).closes = kind
end

function Walk:member(id)
  local field = fields[id]
  if field.number then return self:number(id, field, field.number) end
  local size = field.size and self:amount(field.size)
  if field.members then return self:inside(id, "group", size, function() self:fields(field.members) end) end
  local from = self:take(8 * size)
  local held = self.plain:sub(floor(from / 8) + 1, floor(self.at / 8))
  local slot = self:push(id, from, self.at, is_shown(field, held))
  if field.decimal then self:decimal(slot, field, characters_of(field, held)) end
end

function Walk:field(id)
  local field = fields[id]
  if not field.count and not field.list_size then return self:member(id) end
  local count, done = field.count and self:amount(field.count), 0
  self:inside(id, "list", field.list_size and self:amount(field.list_size), function()
    while count and done < count or not count and self.at < self.limit do
      local before = self.at
      self:member(id)
      if self.at <= before or #self.slots > description.max_slots then error(OTHER) end
      done = done + 1
    end
  end)
end

-- It stops at a tag that is unknown or comes twice, and leaves the rest to what follows.
function Walk:tagged(run)
  local seen = {}
  while true do
    local rest, found = self.plain:sub(ceil(self.at / 8) + 1, floor(self.limit / 8)), nil
    for _, id in ipairs(run) do
      found = found or rest:sub(1, #fields[id].tag) == fields[id].tag and id
    end
    if not found or seen[found] then return end
    seen[found] = true
    self:take(8 * #fields[found].tag)
    self:field(found)
  end
end

function Walk:fields(ids)
  local run = {}
  for index, id in ipairs(ids) do
    local field = fields[id]
    if field.tag then
      run[#run + 1] = id
      if index == #ids or not fields[ids[index + 1]].tag then
        self:tagged(run)
        run = {}
      end
    elseif not field.when or self:formula(field.when) ~= 0 then
      self.at = field.start_bit and self.origin + field.start_bit or self.at
      if field.optional and self.at >= self.limit then return end
      if not field.signal or self:has_signal(field.signal) then self:field(id) end
    end
  end
end

function Walk:has_signal(signal)
  local multiplexor, is_selected = signal.by and self.last[signal.by], not signal.by
  for _, range in ipairs(multiplexor and type(multiplexor.word) == "number" and signal.values or {}) do
    is_selected = is_selected or multiplexor.word >= range[1] and multiplexor.word <= range[2]
  end
  local is_cut = signal.may_be_cut and self.at + signal.bits > self.limit
  if is_selected and is_cut then self.warnings["too-short"] = true end
  return is_selected and not is_cut
end

-- With no `size`, the frame's end is not known yet, and the walk stops after the message's last field.
function Walk:frame(layout, message, size)
  for _, part in ipairs(layout.parts) do
    if part.is_data then
      local from, to = 8 * layout.head, 8 * (size and layout.head + size or #self.plain)
      local data = self:push(part.field, from, to, not message)
      data.is_part, data.is_past_head = true, true
      if message then
        self.origin, self.at, self.reached, self.limit = from, from, from, to
        self:fields(message.fields)
        if not size then return end
        if math.max(ceil(self.reached / 8) * 8, from + 8 * message.length) < to then
          self.warnings["extra-bytes"] = true
          self:push(description.extra_bytes, ceil(self.reached / 8) * 8, to, true)
        end
      end
    else
      local first = #self.slots + 1
      self.at, self.limit = bit_at(part.start, room_in(layout, #self.plain)), 8 * #self.plain
      self:member(part.field)
      for _, guard in ipairs(message and message.selectors or {}) do
        if guard.field == part.field and #guard.allowed == 1 then self.slots[first].shown = false end
      end
      for index = first, #self.slots do
        self.slots[index].is_part, self.slots[index].is_past_head = true, part.start.after
      end
    end
  end
  self:weigh_numbers()
end

local function wrong_check_in(walk)
  for _, id in ipairs(walk.message.checks) do
    local field = fields[id]
    if walk.last[id] then
      -- Fields of its range may be absent, the first and the last too.
      local from, to = 8 * #walk.plain, 0
      for _, slot in ipairs(walk.slots) do
        if slot.id >= field.check.over[1] and slot.id <= field.check.over[2] and not slot.is_past_head then
          from, to = math.min(from, slot.from), math.max(to, slot.to)
        end
      end
      local covered = walk.plain:sub(floor(from / 8) + 1, ceil(to / 8))
      local expected = unless_right(field, walk.last[id].word, covered, walk:inputs())
      if expected then return expected end
    end
  end
end

local ANY_REQUEST = {}

-- The first message that fits exactly, or else the first that leaves bytes over.
local function best_walk(frame, asked)
  local layout, room, loose, bare = frame.layout, room_in(frame.layout, #frame.plain), nil, new_walk(frame.plain)
  for _, index in ipairs(layout.messages) do
    local message = messages[index]
    local is_due = not message.reply_to or asked == ANY_REQUEST or is_among(asked, message.reply_to)
    if is_due and may_hold(message.selectors, frame.plain, room) then
      local walk = new_walk(frame.plain)
      local miss = miss_of(Walk.frame, walk, layout, message, frame.size)
      if not miss then
        walk.message, walk.index = message, index
        walk.expected = wrong_check_in(walk)
        if not walk.warnings["extra-bytes"] then return walk end
        loose = loose or message.is_marked and walk
      elseif miss == SHORT and #message.selectors > 0 and (room > 0 or description.is_can) then
        bare.warnings["too-short"] = true
      elseif miss == FORMULA then
        bare.warnings["expression-failed"] = true
      end
    end
  end
  if not loose and miss_of(Walk.frame, bare, layout, nil, frame.size) then bare.warnings["expression-failed"] = true end
  return loose or bare
end

local function decode(frame, asked)
  local is_done, walk = pcall(best_walk, frame, asked)
  if not is_done and walk ~= UNDECODED then error(walk, 0) end
  return is_done and walk or { slots = {}, warnings = {}, is_undecoded = true }
end

-- The request that is open after a frame. Others' broadcasts leave it open.
local function asked_after(walk, asked)
  local message = walk.message or {}
  if message.is_request then return walk.index end
  return asked and not message.reply_to and message.from and message.from ~= messages[asked].from and asked or nil
end
