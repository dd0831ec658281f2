-- Whole numbers of up to 64 bits, and the checks that give them.
-- Lua 5.2 is exact only below 2^53, so a "word" is a number below that, and 16 hex digits from there on.

local floor, ceil, EXACT = math.floor, math.ceil, 2 ^ 53

-- Thrown where Lua cannot be sure of a value. The bytes are then marked, not guessed at.
local UNDECODED = {}

local function halves(word)
  if type(word) == "string" then
    return tonumber(word:sub(1, 8), 16), tonumber(word:sub(9), 16)
  end
  return floor(word / 2 ^ 32), word % 2 ^ 32
end

local function joined(high, low)
  return high < 2 ^ 21 and high * 2 ^ 32 + low or string.format("%08x%08x", high, low)
end

local function to_uint64(word)
  local high, low = halves(word)
  return UInt64.new(low, high % 2 ^ 32)
end

local function is_among(word, allowed)
  for _, other in ipairs(allowed) do
    if other == word then return true end
  end
  return false
end

-- The bits from `start`, counted from 0, or nil if the bytes end too soon.
local function get_bits(bytes, start, bits, is_little)
  local first, last = floor(start / 8) + 1, ceil((start + bits) / 8)
  if last > #bytes then
    return nil
  elseif bits > 32 then
    local high = get_bits(bytes, is_little and start + 32 or start, bits - 32, is_little)
    return joined(high, get_bits(bytes, is_little and start or start + bits - 32, 32, is_little))
  end
  local word = 0
  for at = first, last do
    word = word * 256 + bytes:byte(is_little and first + last - at or at)
  end
  return floor(word / 2 ^ (is_little and start % 8 or -(start + bits) % 8)) % 2 ^ bits
end

local function has_bit(word, place)
  local high, low = halves(word)
  return floor(place < 32 and low / 2 ^ place or high / 2 ^ (place - 32)) % 2 == 1
end

local function hex_of(word) return type(word) == "string" and word or string.format("%08x%08x", halves(word)) end

local function has_false_digit(number, word) return number.bcd and hex_of(word):find("[a-f]") ~= nil end

-- The bits with their sign.
local function whole_of(number, word)
  local high, low = halves(word)
  if number.bcd then
    local whole = 0
    for digit in hex_of(word):gmatch(".") do whole = 10 * whole + tonumber(digit, 16) end
    return whole
  elseif not number.sign or not has_bit(word, number.bits - 1) then
    return high * 2 ^ 32 + low
  elseif number.sign == "magnitude" then
    return (2 ^ (number.bits - 33) - high) * 2 ^ 32 - low
  end
  return (high - 2 ^ (number.bits - 32)) * 2 ^ 32 + low
end

local function scaled(number, whole)
  return (whole * 1.0 * number.scale + number.offset) / 10 ^ number.decimals + 0
end

-- How many bytes or members a length or a count stands for.
local function amount_of(number, word)
  local amount = type(word) == "number" and scaled(number, number.bcd and whole_of(number, word) or word)
  return amount and amount >= 0 and amount % 1 == 0 and amount or nil
end

local MIRRORED = {}
for byte = 0, 255 do
  MIRRORED[byte] = 0
  for place = 0, 7 do
    MIRRORED[byte] = MIRRORED[byte] * 2 + floor(byte / 2 ^ place) % 2
  end
end

-- The register is always kept mirrored, as `poly` and `init` are given.
local function crc_of(crc, bytes)
  if not crc.remainders then
    crc.remainders = {}
    for byte = 0, 255 do
      local register = UInt64.new(byte)
      for _ = 1, 8 do
        register = register:rshift(1):bxor(to_uint64(register:lower() % 2 == 1 and crc.poly or 0))
      end
      crc.remainders[byte] = register
    end
  end
  local register = to_uint64(crc.init)
  for at = 1, #bytes do
    local byte = crc.refin and bytes:byte(at) or MIRRORED[bytes:byte(at)]
    register = register:rshift(8):bxor(crc.remainders[bit.bxor(register:lower() % 256, byte)])
  end
  if not crc.refout then
    local turned = UInt64.new(0)
    for place = 0, 56, 8 do
      turned = turned:lshift(8):bor(UInt64.new(MIRRORED[register:rshift(place):lower() % 256]))
    end
    register = turned:rshift(64 - crc.width)
  end
  return register:bxor(to_uint64(crc.xorout))
end

local function sum_of(bytes)
  local sum = 0
  for at = 1, #bytes do sum = sum + bytes:byte(at) end
  return sum
end

local function xor_of(bytes)
  local xor = 0
  for at = 1, #bytes do xor = bit.bxor(xor, bytes:byte(at)) end
  return xor
end

-- A check's value in whole bytes, in the order in which they are sent.
local function check_bytes(number, word)
  local value, bytes = to_uint64(word), ""
  for place = 0, number.bits - 1, 8 do
    bytes = bytes .. string.char(value:rshift(place):lower() % 256)
  end
  return number.little and bytes or bytes:reverse()
end
