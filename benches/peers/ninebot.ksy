# The four messages of the benchmark's Ninebot traffic. Kaitai has no checksums, so the script adds up the bytes.
meta: { id: ninebot, endian: le }
seq:
  - { id: mark, contents: [0x5A, 0xA5] }
  - { id: length, type: u1 }
  - { id: source, type: u1 }
  - { id: target, type: u1 }
  - { id: command, type: u1 }
  - { id: register, type: u1 }
  - id: data
    size: length
    type:
      switch-on: command * 256 + register
      cases: { 0x6400: controls, 0x0131: query, 0x0140: query, 0x0431: status, 0x0440: cells }
  - { id: check, type: u2 }
types:
  controls:
    seq: [{ id: count, type: u1 }, { id: throttle, type: u1 }, { id: brake, type: u1 }]
  query:
    seq: [{ id: wanted, type: u1 }]
  status:
    seq:
      - { id: capacity, type: u2 }
      - { id: soc, type: u2 }
      - { id: current, type: s2 }
      - { id: voltage, type: u2 }
      - { id: temperature, type: u1, repeat: expr, repeat-expr: 2 }
  cells:
    seq: [{ id: cell, type: u2, repeat: eos }]
