/* The least that finds a protocol's frames: the marks in front, the length and one check. Prints how many.
 * The benchmark writes layouts.h. All that it holds is constant, so the compiler makes a loop for that protocol alone. */
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#define INLINE static inline __attribute__((always_inline))
enum { CHUNK = 1 << 16, LONGEST = 1 << 13, MARKS = 8 };

struct bits { int start, count, is_little; };
struct spelling { int size; uint8_t wire[2]; };
struct layout {
    long head, tail, uncoded_head, uncoded_tail, block;
    struct { struct bits place; unsigned mask, value; } marks[MARKS];
    /* The data has size + length * times / over bytes, or it runs up to the end mark. */
    struct bits length;
    long size, times, over, end_mark_size;
    uint8_t end_mark[16];
    /* The check and the end of what it covers are placed as if there were no data. */
    struct bits check;
    long from, to;
    uint64_t sign, plus;
    unsigned on_wire, is_crc, is_reflected, init, xorout, table[256];
};
#include "layouts.h"

/* The byte that one or two bytes on the wire spell, plus 1. */
static uint16_t singles[256], pairs[256][256];
static uint8_t plain[LONGEST];
static const uint8_t *on_wire[LONGEST];

INLINE unsigned get(const uint8_t *bytes, struct bits place) {
    int first = place.start / 8, end = (place.start + place.count + 7) / 8;
    uint64_t word = 0;
    for (int at = first; at < end; at++)
        word = word << 8 | bytes[place.is_little ? end - 1 - at + first : at];
    word >>= place.is_little ? place.start % 8 : 8 * end - place.start - place.count;
    return word & ((1ull << place.count) - 1);
}

/* Undoes hex text or escapes, for the bytes of a frame from `at` up to `end`. */
INLINE int undo(long at, long end) {
    for (const uint8_t *wire = on_wire[at]; at < end; on_wire[++at] = wire) {
        unsigned byte = singles[*wire++];
        if (!byte && !(byte = pairs[wire[-1]][*wire], wire++, byte))
            return 0;
        plain[at] = (uint8_t)(byte - 1);
    }
    return 1;
}

INLINE unsigned check(const struct layout *it, const uint8_t *from, const uint8_t *to) {
    unsigned value = it->init;
    for (; from < to; from++)
        if (!it->is_crc)
            value += *from;
        else if (it->check.count == 8)
            value = it->table[value ^ *from];
        else if (it->is_reflected)
            value = value >> 8 ^ it->table[(uint8_t)value ^ *from];
        else
            value = value << 8 ^ it->table[(uint8_t)(value >> (it->check.count - 8)) ^ *from];
    return ((value ^ it->xorout) * it->sign + it->plus) & ((1ull << it->check.count) - 1);
}

/* The bytes that a frame of this layout takes here, or 0. */
INLINE long frame(const struct layout *it, const uint8_t *wire) {
    const uint8_t *bytes = IS_CODED ? plain : wire;
    if (IS_CODED) {
        for (long at = 0; at <= it->uncoded_head; at++)
            plain[at] = *(on_wire[at] = wire + at);
        if (!undo(it->uncoded_head, it->head))
            return 0;
    }
#pragma GCC unroll 8
    for (int at = 0; at < MARKS; at++)
        if ((get(bytes, it->marks[at].place) & it->marks[at].mask) != it->marks[at].value)
            return 0;
    long size = it->size + (it->over ? get(bytes, it->length) * it->times / it->over : 0);
    while (it->end_mark_size && size < LONGEST && memcmp(bytes + it->head + size, it->end_mark, it->end_mark_size))
        size++;
    long length = it->head + size + it->tail, moved = it->tail ? size : 0;
    if (size < 0 || length >= LONGEST / 2 || (IS_CODED && !undo(it->head, length - it->uncoded_tail)))
        return 0;
    unsigned right = it->on_wire ? check(it, on_wire[it->from], on_wire[it->to + moved])
                                 : check(it, bytes + it->from, bytes + it->to + moved);
    if (right != get(bytes + moved, it->check))
        return 0;
    length = IS_CODED ? on_wire[length - it->uncoded_tail] - wire + it->uncoded_tail : length;
    return (length + it->block - 1) / it->block * it->block;
}

/* The bytes in a line of candump, if its identifier and its data are hex. Its time is not read. */
INLINE long can_line(const uint8_t *line) {
    const uint8_t *at = memchr(line, ')', LONGEST);
    if (!at || !(at = memchr(at + 2, ' ', 32)))
        return 0;
    while (pairs['0'][*++at]) {}
    if (*at++ != '#')
        return 0;
    while (pairs[at[0]][at[1]])
        at += 2;
    return *at == '\n' ? at + 1 - line : 0;
}

int main(int argc, char **argv) {
    static uint8_t buffer[CHUNK + 3 * LONGEST];
    FILE *file = argc == 2 ? fopen(argv[1], "rb") : NULL;
    if (!file) {
        fputs("usage: frame_loop FILE\n", stderr);
        return 2;
    }
    for (int byte = 0; byte < 256; byte++) {
        const uint8_t *wire = SPELLINGS[byte].wire, *digits = (const uint8_t *)"0123456789ABCDEF";
        if (IS_CAN)
            pairs[digits[byte >> 4]][digits[byte & 15]] = byte + 1;
        else
            *(SPELLINGS[byte].size == 1 ? &singles[wire[0]] : &pairs[wire[0]][wire[1]]) = byte + 1;
    }
    unsigned long long frames = 0;
    for (long held = 0, got = 1; got;) {
        got = fread(buffer + held, 1, CHUNK, file);
        long end = held + got, at = 0;
        /* A whole frame is always there, until the file ends. */
        while (at < end - (got ? LONGEST : 0)) {
            long length = IS_CAN ? can_line(buffer + at) : 0;
#pragma GCC unroll 16
            for (size_t layout = 0; layout < sizeof LAYOUTS / sizeof *LAYOUTS; layout++)
                if (!IS_CAN && !length)
                    length = frame(&LAYOUTS[layout], buffer + at);
            frames += length > 0;
            at += length ? length : 1;
        }
        held = end > at ? end - at : 0;
        memmove(buffer, buffer + at, held);
    }
    printf("%llu\n", frames);
    return 0;
}
