/* The least that finds frames: a start byte and a table CRC-8/SMBUS. Prints how many. */
#include <stdio.h>
#include <string.h>

enum { FRAME = 9, START = 0x46, POLY = 0x07 };

int main(int argc, char **argv) {
    static unsigned char table[256], buffer[1 << 16];
    FILE *file = argc == 2 ? fopen(argv[1], "rb") : NULL;
    if (!file) {
        fputs("usage: crc_loop FILE\n", stderr);
        return 2;
    }
    for (int byte = 0; byte < 256; byte++) {
        unsigned char crc = (unsigned char)byte;
        for (int bit = 0; bit < 8; bit++)
            crc = (unsigned char)(crc & 0x80 ? crc << 1 ^ POLY : crc << 1);
        table[byte] = crc;
    }
    unsigned long long frames = 0;
    size_t held = 0, got;
    while ((got = fread(buffer + held, 1, sizeof buffer - held, file)) > 0) {
        size_t end = held + got, at = 0;
        while (at + FRAME <= end) {
            if (buffer[at] == START) {
                unsigned char crc = 0;
                for (int i = 0; i < FRAME - 1; i++)
                    crc = table[crc ^ buffer[at + i]];
                if (crc == buffer[at + FRAME - 1]) {
                    frames++;
                    at += FRAME;
                    continue;
                }
            }
            at++;
        }
        held = end - at;
        memmove(buffer, buffer + at, held);
    }
    printf("%llu\n", frames);
    return 0;
}
