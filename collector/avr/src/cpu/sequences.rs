//! The sequences of instructions that are fused: the idioms of avr-gcc and its libraries.
//!
//! Any sequence is correct, so adding one is adding a line. Each costs code size and build time.

/// Hands the instructions and the sequences to another macro.
macro_rules! with_sequences {
    ($then:ident) => {
        with_instructions!($then {
            // Saving and restoring registers.
            Push Push;
            Push Push Push;
            Push Push Push Push;
            Push Push Push Push Push Push;
            Push Push Push Push Push Push Push Push;
            Push Push Push Push Push Push Push Push Push Push Push Push;
            Pop Pop;
            Pop Pop Pop;
            Pop Pop Pop Pop;
            Pop Pop Pop Pop Pop Pop;
            Pop Pop Pop Pop Pop Pop Pop Pop;
            Pop Pop Pop Pop Pop Pop Pop Pop Pop Pop Pop Pop;
            Pop Ret;
            Pop Pop Ret;
            Pop Pop Pop Pop Ret;
            Call Push Push;
            Call Push Push Push Push;
            Ldi Ldi Ret;
            Ldi Ldi Pop Pop Ret;
            Movw Ret;
            Ldd Ldd Ldd Ldd;

            // Interrupt handlers, critical sections, stack frames and the idle loop.
            Jmp Push Push InSreg Push Eor;
            Pop OutSreg Pop Pop Reti;
            InSreg Cli;
            InSreg Cli Mov;
            InSreg Cli Eor;
            InSreg Cli OutSph OutSreg OutSpl;
            InSpl InSph;
            In In;
            In In Cp Cpc Brcc;
            InSpdr Lds OutSpdr Mov Call;
            InSpdr Lds OutSpdr;
            InMcucr Ori OutMcucr Sleep;
            OutMcucr Sleep;
            Sei Sleep;
            Nop Nop Rjmp;
            Nop Nop Nop Nop Nop Nop Nop Nop;

            // Moves, loads and stores of several bytes.
            Mov Mov;
            Mov Mov Mov;
            Mov Mov Mov Mov;
            Movw Movw;
            Movw Movw Movw;
            Mov Eor;
            Eor Eor;
            Eor Eor Eor Eor;
            Ldi Ldi;
            Ldi Ldi Ldi;
            Ldi Ldi Ldi Ldi;
            Lds Lds;
            Lds Lds Lds Lds;
            Lds Eor;
            Lds Mov Eor;
            Mov Lds;
            Sts Sts;
            Sts Sts Sts Sts;
            Sts Sts Lds Lds;
            Ldd Ldd;
            Std Std;
            Std Std Std Std;
            Movw Ldd Ldd;
            Movw LdInc Ldd;
            LdInc LdInc;
            StInc StInc;
            LdInc StInc;
            LpmInc LpmInc;
            LpmInc LpmInc LpmInc LpmInc;

            // Arithmetic on several bytes.
            Add Adc;
            Add Adc Adc Adc;
            Adc Adc;
            Adc Adc Adc Adc;
            Movw Add Adc;
            Sub Sbc;
            Sub Sbc Sbc;
            Sub Sbc Sbc Sbc;
            Sbc Sbc;
            Subi Sbci;
            Subi Sbci Sbci Sbci;
            Lds Lds Subi Sbci Sts Sts;
            Subi Sbci Ldd;
            Ldd Ldd Sub Sbc;
            Lsr Ror;
            Lsr Ror Ror Ror;
            Asr Ror;
            Ror Ror;
            And And;
            Andi Andi;
            Or Or;
            Com Com;
            Com Com Com Neg Sbci Sbci Sbci;
            Mul Movw;
            Mul Add;
            Mul Add Adc;
            Mul Add Adc Adc;
            Eor Add Adc Adc;
            Mul Eor Add Adc;
            Mul Eor Add Adc Adc;
            Ldi Eor;
            Sub Sbc Ret;
            Adc Adc Dec Brne;

            // Floating point: unpacking, multiplying, aligning and packing.
            Add Adc Breq Cpi Breq Ror;
            Add Bst Adc Breq Cpi Breq Ror Ret;
            Mul Breq Add Ldi Adc Mul Movw;
            Mov Mov Mov Eor Subi Sbci Brmi Breq;
            Lsr Ror Ror Ror Sbci Inc Brne;
            Cp Sbc Sbc Sbc Sbc Brmi;
            Cp Cpc Cpc Cpc Cpc Brcs;
            Add Ror Ror Ret;
            Or Add Adc Lsr Ror Bld Ret;

            // Comparisons, with the branch that follows.
            Cp Breq;
            Cp Brne;
            Cp Brcs;
            Cp Brcc;
            Cp Brlt;
            Cp Brge;
            Cpi Breq;
            Cpi Brne;
            Cpi Brcs;
            Cpi Brcc;
            Cpi Brlt;
            Cpi Brge;
            Cp Cpc Breq;
            Cp Cpc Brne;
            Cp Cpc Brcs;
            Cp Cpc Brcc;
            Cp Cpc Brlt;
            Cp Cpc Brge;
            Cpi Cpc Breq;
            Cpi Cpc Brne;
            Cpi Cpc Brcs;
            Cpi Cpc Brcc;
            Cpi Cpc Brlt;
            Cpi Cpc Brge;
            Cp Cpc;
            Cpi Cpc;
            Cp Cpc Cpc;
            Cp Cpc Cpc Cpc;
            Cp Cpc Cpc Cpc Brcs;
            Cpi Cpc Cpc Cpc;
            Ldi Ldi Cp Cpc Brlt;
            Cpi Cpc Brne Rjmp;
            Cpi Breq Cpi Breq;
            Cpi Breq Cpi Brne;
            Lds Cpi Breq;
            Lds Cpi Brne;
            Lds Cpi Brcc;
            Lds Lds Cp Brne;
            Lds Lds Cp Cpc;

            // Tests of a value or a bit.
            Movw And Brne;
            And Breq;
            And Brne;
            And Brmi;
            Andi Breq;
            Andi Brne;
            Or Breq;
            Or Brne;
            Sbiw Breq;
            Lds And Breq;
            Lds And Brne;
            Lds And Brne Rjmp;
            Lds Cpse;
            Sbrs Rjmp;
            Sbrc Rjmp;
            Cpse Rjmp;
            Breq Rjmp;
            Brne Rjmp;

            // The ends of loops.
            Dec Brne;
            Dec Brpl;
            Inc Brne;
            Subi Brne;
            Sbiw Brne;
            Subi Sbci Brne;
            Adc Adc Adc Adc Dec Brne;
            Lsr Ror Ror Ror Inc Brne;

            // The last step before a jump or a call.
            Movw Rjmp;
            Ldi Rjmp;
            Ldi Ldi Rjmp;
            Sts Rjmp;
            Movw Call;
            Mov Call;
            Ldi Call;
            Movw Movw Call;
            Movw Movw Movw Icall;
        });
    };
}
pub(super) use with_sequences;
