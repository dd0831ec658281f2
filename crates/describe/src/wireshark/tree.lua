-- Shows the records in Wireshark.

set_plugin_info({ version = description.version, description = "protosniff, with the protocol " .. description.name })

local function printable(text)
  return (text:gsub("[\0-\31\127]", function(character) return string.format("\\x%02x", character:byte()) end))
end

local prefix, title = description.prefix, "Battery-charger link (" .. description.name .. ")"
local is_free, protocol = pcall(Proto, prefix, title)
if not is_free then
  -- Wireshark has a protocol of that name already.
  prefix = "protosniff_" .. prefix
  protocol = Proto(prefix, title)
end

local registered = {}
local function register(kind, name, label)
  registered[#registered + 1] = ProtoField[kind](prefix .. "." .. name, printable(label))
  return registered[#registered]
end

local own = {
  kind = register("string", "kind", "Kind"),
  raw = register("bytes", "raw", "Bytes"),
  message = register("string", "message", "Message"),
  from = register("string", "from", "From"),
  expected = register("bytes", "expected", "Expected check"),
  warning = register("string", "warning", "Warning"),
}

-- A view is the fields that are shown under one message or layout, by their ids.
local function register_view(owner)
  local view = {}
  for _, pair in ipairs(owner.view) do
    local field, name = fields[pair[1]], pair[2]
    local number = field.number or {}
    view[pair[1]] = {
      value = register(field.type, name, field.unit and field.name .. " (" .. field.unit .. ")" or field.name),
      code = (number.names or number.flags or number.bool or number.null) and register("uint64", name .. ".code", "Code"),
      name = number.names and field.type ~= "string" and register("string", name .. ".name", "Name"),
    }
  end
  owner.view = view
end
for _, layout in ipairs(description.layouts) do register_view(layout) end
for _, message in ipairs(messages) do register_view(message) end

protocol.fields = registered
local odd, damaged = register_experts(protocol, prefix)

-- The shortest decimal that stands for the same bits, so that a filter for 58.4 matches. Nil if it is not finite.
local function float_of(number, word)
  local format, bytes = number.bits == 32 and ">f" or ">d", check_bytes({ bits = number.bits }, word)
  local value = Struct.unpack(format, bytes)
  if value ~= value or math.abs(value) == math.huge then return nil end
  for digits = 1, 17 do
    local short = tonumber(string.format("%." .. digits .. "g", value))
    if Struct.pack(format, short) == bytes then return scaled(number, short) end
  end
  return scaled(number, value)
end

-- The value for Wireshark's field, and the same in words.
local function quantity(field, number, slot)
  if field.type == "uint64" or field.type == "int64" then
    local value, top = to_uint64(slot.word), UInt64.new(1):lshift(number.bits - 1)
    if number.sign and has_bit(slot.word, number.bits - 1) then
      value = number.sign == "magnitude" and top - value or value - top - top
    end
    value = number.sign and Int64.fromhex(value:tohex()) or value
    return value, tostring(value)
  elseif number.float then
    local value = float_of(number, slot.word)
    return value, value and string.format("%.15g", value)
  end
  local value = scaled(number, slot.whole)
  local is_exact = math.abs(value) * 10 ^ number.decimals < EXACT
  return value, string.format(is_exact and "%." .. number.decimals .. "f" or "%.14e", value)
end

local function add_number(tree, range, field, shown, slot)
  local number, name, item, text = field.number, name_of(field.number, slot.word), nil, "null"
  if slot.word == number.null or not name and has_false_digit(number, slot.word) then
    item = tree:add(range, "")
  elseif number.flags then
    local set = {}
    item = tree:add(range, "")
    for place, flag in ipairs(number.flags) do
      if has_bit(slot.word, place - 1) then
        set[#set + 1] = printable(flag)
        item:add(shown.value, range, set[#set])
      end
    end
    text = "[" .. table.concat(set, ", ") .. "]"
  elseif name then
    text = printable(name)
    item = tree:add(shown.name or shown.value, range, text)
  else
    local value, words = quantity(field, number, slot)
    if number.bool then
      value, words = slot.word <= 1 and slot.word or nil, slot.word <= 1 and tostring(slot.word == 1) or words
    end
    item = value and tree:add(shown.value, range, field.type == "string" and words or value) or tree:add(range, "")
    text = words and words .. (field.unit and " " .. printable(field.unit) or "") or text
  end
  if shown.code then item:add(shown.code, range, to_uint64(slot.word)) end
  item:set_text(field.name .. ": " .. text)
  return text
end

local function add_decimal(tree, range, field, shown, slot)
  local number, item, text = field.decimal, nil, "null"
  if slot.word and slot.word ~= number.null then
    local value, name = scaled(number, slot.whole), name_of(number, slot.word)
    text = name and printable(name) or string.format("%." .. number.decimals + slot.places .. "f", value)
    item = tree:add(shown.value, range, field.type == "string" and text or value)
    text = text .. (field.unit and not name and " " .. printable(field.unit) or "")
  end
  item = item or tree:add(range, "")
  item:set_text(field.name .. ": " .. text)
  return text
end

local function add_bytes(tree, range, field, shown, bytes)
  if field.type == "bytes" then
    tree:add(shown.value, range)
    return hex(bytes)
  end
  -- One character a byte, as in Latin-1.
  local text = printable(characters_of(field, bytes)):gsub("[\128-\255]", function(character)
    local byte = character:byte()
    return byte < 160 and string.format("\\x%02x", byte) or string.char(192 + floor(byte / 64), 128 + byte % 64)
  end)
  tree:add(shown.value, range, text)
  return text
end

-- Adds the slots that have `mark`, and gives them in words.
local function add_slots(tree, plain, walk, view, mark)
  local level = { tree = tree, texts = {} }
  for _, slot in ipairs(walk.slots) do
    if slot[mark] then
      local field, from, text = fields[slot.id], floor(slot.from / 8), nil
      local to = ceil(slot.to / 8)
      local range = plain:range(math.min(from, plain:len() - 1), to - from)
      if slot.opens then
        local item = slot.opens == "list" and level.tree:add(range, "") or level.tree:add(view[slot.id].value, range)
        level = { tree = item:set_text(field.name), texts = {}, outer = level, is_list = slot.opens == "list" }
      elseif slot.closes then
        text, level = string.format(level.is_list and "[%s]" or "{%s}", table.concat(level.texts, ", ")), level.outer
      elseif field.number or field.decimal then
        text = (field.number and add_number or add_decimal)(level.tree, range, field, view[slot.id], slot)
      else
        text = add_bytes(level.tree, range, field, view[slot.id], walk.plain:sub(from + 1, to))
      end
      level.texts[#level.texts + 1] = text and (level.is_list and text or field.name .. "=" .. text)
    end
  end
  return table.concat(level.texts, ", ")
end

local function add_frame(tree, bytes, record)
  local walk, message = record.walk, record.walk.message
  local plain = (coding or description.is_can) and as_tvb(record.plain, "Decoded frame") or bytes
  local text = "unknown message " .. hex(record.plain)
  if message then
    tree:add(own.message, bytes, message.name)
    if message.from then tree:add(own.from, bytes, message.from) end
    text = message.name .. " " .. add_slots(tree, plain, walk, message.view, "shown")
  end
  add_slots(tree:add(plain, "Frame"), plain, walk, record.layout.view, "is_part")
  for _, warning in ipairs(description.warnings) do
    if walk.warnings[warning] then
      tree:add(own.warning, bytes, warning):add_proto_expert_info(odd, warning)
      text = text .. " [" .. warning .. "]"
    end
  end
  return text
end

local function add_record(root, bytes, record)
  local tree, walk = root:add(protocol, bytes), record.walk or {}
  local expected = record.expected or walk.expected
  local kind = expected and "bad-checksum" or walk.is_undecoded and "undecoded" or record.kind
  local item, text = tree:add(own.kind, bytes, kind), kind
  tree:add(own.raw, bytes)
  if expected then
    tree:add(own.expected, as_tvb(expected, "Expected check")):add_proto_expert_info(damaged)
    text = "bad checksum: expected " .. hex(expected)
  elseif kind == "undecoded" then
    item:add_proto_expert_info(odd, "Lua cannot work out an expression exactly; use protosniff decode")
  elseif kind == "frame" then
    text = add_frame(tree, bytes, record)
  end
  tree:append_text(": " .. text)
  return text
end

-- Wireshark's own dissector has read the frame, and gives us its data. A message is known by its identifier alone.
local is_extended = description.is_can and Field.new("can.flags.xtd")
local function dissect_can(tvb, pinfo, root)
  local data, flag = tvb:len() > 0 and tvb:raw() or "", is_extended()
  local id = pinfo.match_uint + (flag and flag.value and 0x80000000 or 0)
  local record = check_bytes({ bits = 32 }, id) .. string.char(#data, 0, 0, 0) .. data
  local frame = with_size(description.layouts[1], record, #data)
  frame.kind, frame.walk = "frame", decode(frame, ANY_REQUEST)
  pinfo.cols.protocol, pinfo.cols.info = prefix, add_record(root, tvb:range(), frame)
end

if description.is_can then
  protocol.dissector = dissect_can
  for _, message in ipairs(messages) do
    for _, id in ipairs(message.selectors[1].allowed) do
      DissectorTable.get(id >= 0x80000000 and "can.extended_id" or "can.id"):add(id % 0x80000000, protocol)
    end
  end
else
  dissect_serial(protocol, prefix, reader, add_record)
end
