/* The nRF51822 of QEMU's micro:bit. QEMU loads each section in place, and starts with its RAM zeroed. */
MEMORY {
    FLASH (rx) : ORIGIN = 0, LENGTH = 256K
    RAM (rw) : ORIGIN = 0x20000000, LENGTH = 16K
}
ENTRY(reset)
SECTIONS {
    .text : { KEEP(*(.vectors)) *(.text*) *(.rodata*) } > FLASH
    .data : { *(.data*) } > RAM
    .bss : { *(.bss*) . = ALIGN(4); } > RAM
    /DISCARD/ : { *(.ARM.exidx*) }
    stack_bottom = ADDR(.bss) + SIZEOF(.bss);
    stack_top = ORIGIN(RAM) + LENGTH(RAM);
}
