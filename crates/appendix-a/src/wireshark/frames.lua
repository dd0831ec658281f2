-- What nine bytes mean under `dialect`.

local FRAME_LEN, START_BYTE, EXTENDED_MARK = 9, 0x46, 0xFF
local QUERY, RESPONSE, SET, DONE = 1, 2, 3, 4

-- Wireshark brings `bit` to every Lua version; 5.2 has no operators for this.
local xor = bit.bxor

local function reflect(byte)
  local mirrored = 0
  for _ = 1, 8 do
    mirrored, byte = mirrored * 2 + byte % 2, math.floor(byte / 2)
  end
  return mirrored
end

-- Gives a function from a frame's bytes to what its last byte should be.
local function checksum_function(method)
  local first, step, last = 0, xor, function(state) return state end
  if method == "sum" then
    step = function(sum, byte) return (sum + byte) % 256 end
  elseif method ~= "xor" then
    local remainders, inputs = {}, {}
    for byte = 0, 255 do
      local crc = byte
      for _ = 1, 8 do
        crc = crc >= 128 and xor(crc * 2 - 256, method.poly) or crc * 2
      end
      remainders[byte], inputs[byte] = crc, method.refin and reflect(byte) or byte
    end
    first = method.init
    step = function(crc, byte) return remainders[xor(crc, inputs[byte])] end
    last = function(crc) return xor(method.refout and reflect(crc) or crc, method.xorout) end
  end
  return function(bytes)
    local state = first
    for at = 1, FRAME_LEN - 1 do
      state = step(state, bytes[at])
    end
    return last(state)
  end
end

local function warn(frame, applies, warning)
  if applies then
    frame.warnings[#frame.warnings + 1] = warning
    -- The standard contradicts itself above 100 degrees, so that casts no doubt on a frame.
    frame.doubts = frame.doubts + (warning == "temperature-above-100" and 0 or 1)
  end
end

local function check_ranges(frame, voltage, current, temperature)
  warn(frame, voltage > 29999, "voltage-out-of-range")
  warn(frame, current > 9999, "current-out-of-range")
  warn(frame, temperature > 200, "temperature-out-of-range")
  warn(frame, temperature > 150 and temperature <= 200, "temperature-above-100")
end

local function read_basic(frame, bytes, words)
  frame.kind, frame.chemistry, frame.temperature = "basic", bytes[2], bytes[7]
  frame.voltage, frame.current = words[1], words[2]
  warn(frame, not dialect.chemistries[frame.chemistry], "unknown-chemistry")
  check_ranges(frame, frame.voltage, frame.current, frame.temperature)
  warn(frame, bytes[8] ~= 0xFF, "reserved-not-ff")
end

local function read_extended(frame, words)
  frame.kind, frame.opcode, frame.flag, frame.data = "extended", words[1], words[2], words[3]
  frame.carries_value = frame.opcode == RESPONSE or frame.opcode == SET or frame.opcode == DONE
  local opcode, flag = dialect.opcodes[frame.opcode], dialect.flags[frame.flag]
  warn(frame, not opcode, "unknown-opcode")
  warn(frame, not flag, "unknown-flag")
  warn(frame, frame.opcode == QUERY and frame.data ~= 0 and frame.data ~= 0xFFFF, "data-in-query")
  if frame.carries_value then
    -- Flags 1 to 6 are the lowest and highest voltage, current and temperature.
    local values = { 0, 0, 0 }
    values[math.ceil(frame.flag / 2)] = frame.data
    check_ranges(frame, values[1], values[2], values[3])
    frame.scale = flag and flag.scale
  elseif opcode and opcode.added then
    frame.scale = opcode.scale or (flag and flag.scale)
  end
end

-- The frame that starts at `at` in the string `stream`, or nil if those bytes are not even a damaged one.
local function read_frame(stream, at, checksum)
  local bytes = { stream:byte(at, at + FRAME_LEN - 1) }
  if #bytes < FRAME_LEN or bytes[1] ~= START_BYTE then
    return nil
  end
  local frame = { at = at, length = FRAME_LEN, warnings = {}, doubts = 0, expected = checksum(bytes) }
  local words = { bytes[3] * 256 + bytes[4], bytes[5] * 256 + bytes[6], bytes[7] * 256 + bytes[8] }
  if bytes[2] == EXTENDED_MARK then
    read_extended(frame, words)
  else
    read_basic(frame, bytes, words)
  end
  -- Lower is better: any valid checksum beats any wrong one, and then fewer doubts win.
  frame.rank = frame.doubts
  if frame.expected ~= bytes[FRAME_LEN] then
    frame.kind, frame.rank, frame.warnings = "bad-checksum", 100 + frame.doubts, {}
    return frame.doubts <= 2 and frame or nil
  end
  return frame
end
