// Runs main on a bare Cortex-M0, and reports through semihosting its output, its use of the stack and its status.
#include <stdint.h>

enum { WRITE_TEXT = 0x04, EXIT = 0x18, SUCCESS = 0x20026, FAILURE = 0x20023, PAINT = 0x5AC35AC3 };

extern uint32_t stack_bottom[], stack_top[];
int main(void);

static void ask_host(uint32_t operation, uintptr_t argument) {
    register uint32_t r0 __asm__("r0") = operation;
    register uintptr_t r1 __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xAB" : "+r"(r0) : "r"(r1) : "memory");
}

int puts(const char *line) {
    ask_host(WRITE_TEXT, (uintptr_t)line);
    ask_host(WRITE_TEXT, (uintptr_t) "\n");
    return 0;
}

// It does not divide, which would pull in a routine that the measurements must count as the library's.
static void report_stack(uint32_t bytes) {
    static char line[16] = "stack 0x0000";
    for (int at = 11; at > 7; at--, bytes >>= 4) {
        line[at] = "0123456789abcdef"[bytes & 15];
    }
    puts(line);
}

void reset(void) {
    volatile uint32_t *word, *stack;
    __asm__ volatile("mov %0, sp" : "=r"(stack));
    for (word = stack_bottom; word < stack; word++) {
        *word = PAINT;
    }
    int status = main();
    for (word = stack_bottom; word < stack && *word == PAINT;) {
        word++;
    }
    report_stack((uintptr_t)stack - (uintptr_t)word);
    ask_host(EXIT, status == 0 ? SUCCESS : FAILURE);
}

static void fault(void) {
    puts("hard fault");
    ask_host(EXIT, FAILURE);
}

__attribute__((section(".vectors"), used)) static const struct {
    uint32_t *stack;
    void (*handlers[3])(void);
} vectors = {stack_top, {reset, fault, fault}};
