/* The least that finds Ninebot frames: two start bytes, a length and an inverted sum. Prints how many. */
#include <stdio.h>
#include <string.h>

enum { HEAD = 7, CHECK = 2 };

int main(int argc, char **argv) {
    static unsigned char buffer[1 << 16];
    FILE *file = argc == 2 ? fopen(argv[1], "rb") : NULL;
    if (!file) {
        fputs("usage: ninebot_loop FILE\n", stderr);
        return 2;
    }
    unsigned long long frames = 0;
    size_t held = 0, got;
    while ((got = fread(buffer + held, 1, sizeof buffer - held, file)) > 0) {
        size_t end = held + got, at = 0;
        while (at + HEAD + CHECK <= end) {
            if (buffer[at] == 0x5A && buffer[at + 1] == 0xA5) {
                size_t check = at + HEAD + buffer[at + 2];
                if (check + CHECK > end)
                    break;
                unsigned sum = 0;
                for (size_t i = at + 2; i < check; i++)
                    sum += buffer[i];
                if ((~sum & 0xFFFF) == (unsigned)(buffer[check] | buffer[check + 1] << 8)) {
                    frames++;
                    at = check + CHECK;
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
