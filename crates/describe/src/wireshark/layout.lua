-- The shape of a frame: its coding, its size and its checks.

local fields, messages, coding = description.fields, description.messages, description.coding

local function room_in(layout, length) return math.max(length - layout.head - layout.tail, 0) end
local function bit_at(spot, room) return spot.bit + (spot.after and 8 * room or 0) end

local function may_hold(guards, frame, room, after)
  for _, guard in ipairs(guards) do
    if after == nil or after == (guard.after or false) then
      local word = get_bits(frame, bit_at(guard, room), guard.bits, guard.little)
      if word and not is_among(word, guard.allowed) then return false end
    end
  end
  return true
end

local function word_of_part(part, frame, room)
  local number = fields[part.field].number
  return number and get_bits(frame, bit_at(part.start, room), number.bits, number.little)
end

local function inputs_of(layout, frame)
  return function(id)
    for _, part in ipairs(layout.parts) do
      local word = part.field == id and word_of_part(part, frame, room_in(layout, #frame))
      if word then return whole_of(fields[id].number, word) end
    end
    return 0
  end
end

local function told_size(layout, head)
  local size = layout.size
  if layout.length then
    size = (amount_of(fields[layout.length.field].number, word_of_part(layout.length, head, 0)) or -1) - layout.others
  elseif layout.formula then
    size = formula_of(layout.formula, inputs_of(layout, head))
  end
  return size and size >= 0 and size <= description.max_length and size or nil
end

-- Up to `wanted` bytes with their coding undone, whether more input could add to them, and where each starts.
local function front_of(layout, wire, wanted, is_whole_frame)
  if not coding then return wire:sub(1, wanted), true end
  local bytes, starts, at = {}, { [0] = 0 }, 0
  local coded_end = is_whole_frame and wanted - layout.uncoded[2] or math.huge
  while at < #wire and #bytes < wanted do
    local byte = wire:byte(at + 1)
    if #bytes >= layout.uncoded[1] and #bytes < coded_end then
      byte = coding[byte + 1]
      if type(byte) == "table" then
        if at + 1 == #wire then break end
        at = at + 1
        byte = byte[string.format("%d", wire:byte(at + 1))]
      end
      if not byte then return table.concat(bytes), false, starts end
    end
    at, bytes[#bytes + 1] = at + 1, string.char(byte)
    starts[#bytes] = at
  end
  return table.concat(bytes), true, starts
end

local MORE = {}

-- A frame with `size` bytes of data, MORE or nil. It has `expected` if a check does not hold.
local function with_size(layout, wire, size)
  local room = ceil(size / layout.block) * layout.block
  local length = layout.head + room + layout.tail
  if length > description.max_length then return nil end
  local plain, can_go_on, starts = front_of(layout, wire, length, true)
  if #plain < length then return can_go_on and MORE or nil end
  if not may_hold(layout.guards, plain, room, true) then return nil end
  local frame = { layout = layout, plain = plain, size = size, length = starts and starts[length] or length }
  if layout.padding then
    local padded = ceil(frame.length / layout.padding.block) * layout.padding.block
    local found = wire:sub(frame.length + 1, padded)
    if found ~= layout.padding.byte:rep(#found) then return nil end
    if #wire < padded then return MORE end
    frame.length = padded
  end
  for _, placed in ipairs(layout.checks) do
    local field = fields[placed.part.field]
    local from, to = floor(bit_at(placed.from, room) / 8), ceil(bit_at(placed.to, room) / 8)
    local covered = starts and field.check.on_wire and wire:sub(starts[from] + 1, starts[to]) or plain:sub(from + 1, to)
    frame.expected = unless_right(field, word_of_part(placed.part, plain, room), covered, inputs_of(layout, plain))
    if frame.expected then break end
  end
  return frame
end
