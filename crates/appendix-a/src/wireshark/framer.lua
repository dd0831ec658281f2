-- Finds the records in a packet.

local first_checksum = checksum_function(dialect.checksum)
local offered_checksum = dialect.offer and checksum_function(dialect.offer.checksum)

-- True if a better frame starts inside this one, and nil if only later bytes can tell.
-- With `vet_rivals`, a rival that is itself beaten does not count.
local function is_beaten(frame, stream, checksum, vet_rivals)
  local verdict = false
  for at = frame.at + 1, frame.rank > 0 and frame.at + FRAME_LEN - 1 or 0 do
    local rival = read_frame(stream, at, checksum)
    if rival and rival.rank < frame.rank then
      local rival_is_beaten = vet_rivals and is_beaten(rival, stream, checksum, false)
      if rival_is_beaten == false then
        return true
      elseif rival_is_beaten == nil then
        verdict = nil
      end
    elseif stream:byte(at) == START_BYTE and at + FRAME_LEN - 1 > #stream then
      verdict = nil
    end
  end
  return verdict
end

-- A done changes the checksum. A fallback is never announced, so a frame that fits only the other one switches too.
local function follow_negotiation(frame, stream, link)
  if frame.kind == "bad-checksum" then
    local other = link.checksum == first_checksum and offered_checksum or first_checksum
    local reread = read_frame(stream, frame.at, other)
    if not reread or reread.rank > 0 or #reread.warnings > 0 then
      return frame
    end
    local starts_over = other == first_checksum and reread.opcode == QUERY
    warn(reread, link.has_seen_frame and not starts_over, "checksum-not-agreed")
    frame, link.checksum = reread, other
  end
  link.has_seen_frame = true
  if frame.opcode == DONE and frame.flag == dialect.offer.flag and frame.data == dialect.offer.data then
    link.checksum = offered_checksum
  end
  return frame
end

-- Cuts up `held .. packet`, and updates `link`. Gives the records and the bytes to hold for the next packet.
local function find_records(held, packet, link)
  local stream, records, at = held .. packet, {}, 1
  -- A packet that is one frame needs no more bytes, unless it completes a sound frame before it.
  local alone = #packet == FRAME_LEN and read_frame(stream, #held + 1, link.checksum)
  while at <= #stream do
    local frame = alone and at == alone.at and alone or read_frame(stream, at, link.checksum)
    local beaten = true
    if frame and alone and at <= alone.at then
      beaten = frame ~= alone and frame.rank > 0
    elseif frame then
      beaten = is_beaten(frame, stream, link.checksum, true)
    end
    if beaten == nil or (stream:byte(at) == START_BYTE and at + FRAME_LEN - 1 > #stream) then
      break
    elseif not beaten then
      records[#records + 1] = offered_checksum and follow_negotiation(frame, stream, link) or frame
    elseif at > #held then
      if #records == 0 or records[#records].kind ~= "noise" then
        records[#records + 1] = { kind = "noise", at = at, length = 0 }
      end
      records[#records].length = records[#records].length + 1
    end
    at = at + (beaten and 1 or FRAME_LEN)
  end
  if at <= #stream then
    local from = math.max(at, #held + 1)
    records[#records + 1] = { kind = "fragment", at = from, length = #stream - from + 1 }
  end
  return records, stream:sub(at)
end

-- The link's state is the checksum in use, which is kept only if another can be agreed. No answer needs its request.
local reader = { forget_request = function(link) return link end }

function reader.read_packet(packet, time, channel, before)
  local held = channel and time - channel.time < STALE_SECONDS and channel.held or ""
  local link = { checksum = before and before.checksum or first_checksum, has_seen_frame = before and before.has_seen_frame }
  local records, rest = find_records(held, packet, link)
  for _, record in ipairs(records) do record.at = record.at - 1 end
  return records, held .. packet, rest ~= "" and { held = rest, time = time } or nil, offered_checksum and link
end
