-- Cuts bytes into frames, damaged frames and noise, by the rules of the program's own framer.
-- `line` is "busy" while more bytes may follow, "idle" at a pause, and "ended".

local function untold_sizes(layout, wire)
  local known, can_go_on, starts = front_of(layout, wire, description.max_length, false)
  local may_grow, needs_more, sizes = can_go_on and #known < description.max_length, false, {}
  for _, index in ipairs(layout.messages) do
    if messages[index].ends_by_itself and may_hold(messages[index].selectors, known, 0, false) then
      local walk = new_walk(known)
      local miss = miss_of(Walk.frame, walk, layout, messages[index])
      sizes[#sizes + 1] = not miss and ceil(walk.reached / 8) - layout.head or nil
      needs_more = needs_more or may_grow and miss == SHORT
    end
  end
  if layout.end_marks then
    local from_mark, ends = #layout.end_marks[1] + layout.after_end_mark, 0
    -- A mark outside the coding is looked for on the wire, counting from the last coded byte.
    local is_outside = coding and layout.uncoded[2] >= from_mark
    local after, searched = is_outside and layout.uncoded[2] or from_mark, is_outside and wire or known
    local before = layout.head + layout.tail - after
    for size = 0, #known - before do
      local at, may_end = is_outside and starts[before + size] + after - from_mark or before + size, false
      for _, mark in ipairs(layout.end_marks) do
        may_end = may_end or searched:sub(at + 1, at + #mark) == mark:sub(1, math.max(#searched - at, 0))
      end
      if may_end and ends < description.max_false_ends then
        sizes[#sizes + 1], ends = size, ends + 1
      end
    end
    needs_more = needs_more or may_grow
  end
  table.sort(sizes)
  return sizes, needs_more
end

local function probe(layout, wire)
  local head, can_go_on = front_of(layout, wire, layout.head, not layout.has_data)
  if not may_hold(layout.guards, head, 0, false) then return nil end
  if #head < layout.head then return can_go_on and MORE or nil end
  if not layout.is_untold then
    local size = told_size(layout, head)
    return size and with_size(layout, wire, size)
  end
  local sizes, needs_more = untold_sizes(layout, wire)
  local damaged
  for _, size in ipairs(sizes) do
    local frame = with_size(layout, wire, size)
    if frame and not frame.expected then return frame end
    damaged = damaged or frame
  end
  return needs_more and MORE or damaged
end

local function is_intact(found) return found ~= nil and found ~= MORE and not found.expected end

-- The bits of an end mark that is searched for. They prove nothing, since they may be those of a later frame.
local function borrowed_bits(layout) return layout.is_untold and layout.end_marks and 8 * #layout.end_marks[1] or 0 end

local function is_trusted(frame)
  return frame.layout.closing_bits >= description.trusted_bits + borrowed_bits(frame.layout)
end

-- If no more than this many values of a byte can start a frame, such a byte is a sign of one.
local FEW_STARTS = 16
local may_start, start_count = {}, 0
for byte = 0, 255 do
  for _, layout in ipairs(description.layouts) do
    local is_done, found = pcall(probe, layout, string.char(byte))
    may_start[byte] = may_start[byte] or not is_done or found ~= nil
  end
  start_count = start_count + (may_start[byte] and 1 or 0)
end

local function doubted(frame)
  if not frame.doubts then
    local walk = decode(frame, ANY_REQUEST)
    frame.doubts = (walk.expected or not walk.message) and 3 or 0
    for _ in pairs(walk.warnings) do frame.doubts = frame.doubts + 1 end
  end
  return frame
end

-- The likeliest frame of any layout after `at` bytes: the one with the fewest doubts, and then the shortest.
-- Also says whether some layout waits for more bytes.
local function best(stream, at, line)
  if may_start[stream:byte(at + 1)] == false then return nil end
  -- A coding makes one byte into two at most, and padding adds under 256.
  local wire, intact, damaged, needs_more = stream:sub(at + 1, at + 2 * description.max_length + 256), nil, nil, false
  for _, layout in ipairs(description.layouts) do
    local frame = probe(layout, wire)
    if not is_intact(frame) then
      needs_more, damaged = needs_more or frame == MORE, damaged or frame ~= MORE and frame or nil
    elseif not intact or doubted(frame).doubts < doubted(intact).doubts
      or frame.doubts == intact.doubts and frame.length < intact.length then
      intact = frame
    end
  end
  if not intact then return needs_more and line ~= "ended" and MORE or damaged, needs_more end
  local bits = intact.layout.mark_bits + intact.layout.closing_bits
  if bits >= description.certain_bits and is_trusted(intact) and not needs_more then
    intact.doubts = intact.doubts or 0
  end
  return doubted(intact).doubts > 0 and needs_more and line == "busy" and MORE or intact
end

-- What comes after a frame, from the weakest sign that it is real to the strongest.
local NOISE, BEGUN, FRAME_OR_QUIET = 0, 1, 2

-- Nil if it is too soon to say.
local function what_follows(stream, at, line)
  local found, needs_more = best(stream, at, line)
  if found == MORE and line == "busy" then return nil end
  return (at == #stream or is_intact(found)) and FRAME_OR_QUIET or needs_more and BEGUN or NOISE
end

local function weigh(stream, at, line)
  local frame = best(stream, at, line)
  if not frame or frame == MORE then return frame end
  local first, last = at + 1, at + frame.length - 1
  if frame.doubts == 0 and is_trusted(frame) then
    if start_count > FEW_STARTS then return frame end
    -- A frame that lacks only its last byte may be made whole by the start of the next.
    first = math.max(first, last)
  end
  local is_marked = frame.layout.mark_bits >= description.trusted_bits
  if frame.expected and not is_marked and not decode(frame, ANY_REQUEST).message then return nil end
  for inside = first, last do
    local rival = best(stream, inside, line)
    if rival == MORE and (frame.expected or line == "busy") then return MORE end
    if is_intact(rival) then
      if frame.expected then return nil end
      -- Of two frames that overlap, the real one is followed by another. If both are, it has fewer doubts.
      local ours, theirs = what_follows(stream, last + 1, line), what_follows(stream, inside + rival.length, line)
      if not ours or not theirs then return MORE end
      local is_plain = math.abs(theirs - ours) == FRAME_OR_QUIET
      local for_rival = (is_plain or frame.doubts == rival.doubts) and theirs - ours or frame.doubts - rival.doubts
      local is_run_on = inside + rival.length == last + 1 and borrowed_bits(frame.layout) > 0
        and not frame.layout.repeats_start
      if for_rival > 0 or for_rival == 0 and is_run_on and rival.doubts == 0 then return nil end
    end
  end
  return frame
end

local function decide(stream, at, line)
  local found = weigh(stream, at, line)
  -- A false start may claim a long frame. It must not hold up a good one on a line that has gone quiet.
  for inside = at + 1, found == MORE and line == "idle" and #stream - 1 or -1 do
    local frame = best(stream, inside, line)
    if is_intact(frame) and (frame.doubts == 0 or is_trusted(frame) and inside + frame.length == #stream) then
      return weigh(stream, at, "ended")
    end
  end
  return found
end

-- Adds the records after `at` bytes to `records`, and gives how many bytes are then settled.
local function cut(stream, at, line, records)
  while at < #stream do
    local is_done, record = pcall(decide, stream, at, line)
    if not is_done and record ~= UNDECODED then error(record, 0) end
    if record == MORE then break end
    if record == UNDECODED then
      record = { kind = "undecoded", length = 1 }
    elseif record then
      record.kind = record.expected and "bad-checksum" or "frame"
    else
      record = { kind = "noise", length = 1 }
    end
    local last = records[#records]
    if last and not record.layout and last.kind == record.kind then
      last.length = last.length + 1
    else
      records[#records + 1], record.at = record, at
    end
    at = at + record.length
  end
  return at
end
