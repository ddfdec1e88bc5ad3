//! The sequences of instructions that are fused: the idioms of avr-gcc and its libraries.
//!
//! Any sequence is correct, so adding one is adding a line. Each costs code size and build time.

/// Hands the instructions and the sequences to another macro.
macro_rules! with_sequences {
    ($then:ident) => {
        with_instructions!($then {
            // Saving and restoring registers.
            Push2 = Push Push;
            Push3 = Push Push Push;
            Push4 = Push Push Push Push;
            Push6 = Push Push Push Push Push Push;
            Push8 = Push Push Push Push Push Push Push Push;
            Push12 = Push Push Push Push Push Push Push Push Push Push Push Push;
            Pop2 = Pop Pop;
            Pop3 = Pop Pop Pop;
            Pop4 = Pop Pop Pop Pop;
            Pop6 = Pop Pop Pop Pop Pop Pop;
            Pop8 = Pop Pop Pop Pop Pop Pop Pop Pop;
            Pop12 = Pop Pop Pop Pop Pop Pop Pop Pop Pop Pop Pop Pop;
            PopRet = Pop Ret;
            Pop2Ret = Pop Pop Ret;
            Pop4Ret = Pop Pop Pop Pop Ret;
            CallPush2 = Call Push Push;
            CallPush4 = Call Push Push Push Push;
            Ldi2Ret = Ldi Ldi Ret;
            Ldi2Pop2Ret = Ldi Ldi Pop Pop Ret;
            MovwRet = Movw Ret;
            Ldd4 = Ldd Ldd Ldd Ldd;

            // Interrupt handlers, critical sections, stack frames and the idle loop.
            JmpPush2InSregPushEor = Jmp Push Push InSreg Push Eor;
            PopOutSregPop2Reti = Pop OutSreg Pop Pop Reti;
            InSregCli = InSreg Cli;
            InSregCliMov = InSreg Cli Mov;
            InSregCliEor = InSreg Cli Eor;
            InSregCliOutOutSregOut = InSreg Cli Out OutSreg Out;
            InIn = In In;
            InInCpCpcBrcc = In In Cp Cpc Brcc;
            InLdsOutMovCall = In Lds Out Mov Call;
            InLdsOut = In Lds Out;
            InOriOutSleep = In Ori Out Sleep;
            OutSleep = Out Sleep;
            SeiSleep = Sei Sleep;
            Nop2Rjmp = Nop Nop Rjmp;
            Nop8 = Nop Nop Nop Nop Nop Nop Nop Nop;

            // Moves, loads and stores of several bytes.
            Mov2 = Mov Mov;
            Mov3 = Mov Mov Mov;
            Mov4 = Mov Mov Mov Mov;
            Movw2 = Movw Movw;
            Movw3 = Movw Movw Movw;
            MovEor = Mov Eor;
            Eor2 = Eor Eor;
            Eor4 = Eor Eor Eor Eor;
            Ldi2 = Ldi Ldi;
            Ldi3 = Ldi Ldi Ldi;
            Ldi4 = Ldi Ldi Ldi Ldi;
            Lds2 = Lds Lds;
            Lds4 = Lds Lds Lds Lds;
            LdsEor = Lds Eor;
            LdsMovEor = Lds Mov Eor;
            MovLds = Mov Lds;
            Sts2 = Sts Sts;
            Sts4 = Sts Sts Sts Sts;
            Sts2Lds2 = Sts Sts Lds Lds;
            Ldd2 = Ldd Ldd;
            Std2 = Std Std;
            Std4 = Std Std Std Std;
            MovwLdd2 = Movw Ldd Ldd;
            MovwLdIncLdd = Movw LdInc Ldd;
            LdInc2 = LdInc LdInc;
            StInc2 = StInc StInc;
            LdIncStInc = LdInc StInc;
            LpmInc2 = LpmInc LpmInc;
            LpmInc4 = LpmInc LpmInc LpmInc LpmInc;

            // Arithmetic on several bytes.
            AddAdc = Add Adc;
            AddAdc3 = Add Adc Adc Adc;
            Adc2 = Adc Adc;
            Adc4 = Adc Adc Adc Adc;
            MovwAddAdc = Movw Add Adc;
            SubSbc = Sub Sbc;
            SubSbc2 = Sub Sbc Sbc;
            SubSbc3 = Sub Sbc Sbc Sbc;
            Sbc2 = Sbc Sbc;
            SubiSbci = Subi Sbci;
            SubiSbci3 = Subi Sbci Sbci Sbci;
            Lds2SubiSbciSts2 = Lds Lds Subi Sbci Sts Sts;
            SubiSbciLdd = Subi Sbci Ldd;
            Ldd2SubSbc = Ldd Ldd Sub Sbc;
            LsrRor = Lsr Ror;
            LsrRor3 = Lsr Ror Ror Ror;
            AsrRor = Asr Ror;
            Ror2 = Ror Ror;
            And2 = And And;
            Andi2 = Andi Andi;
            Or2 = Or Or;
            Com2 = Com Com;
            Com3NegSbci3 = Com Com Com Neg Sbci Sbci Sbci;
            MulMovw = Mul Movw;
            MulAdd = Mul Add;
            MulAddAdc = Mul Add Adc;
            MulAddAdc2 = Mul Add Adc Adc;
            EorAddAdc2 = Eor Add Adc Adc;
            MulEorAddAdc = Mul Eor Add Adc;
            MulEorAddAdc2 = Mul Eor Add Adc Adc;
            LdiEor = Ldi Eor;
            SubSbcRet = Sub Sbc Ret;
            Adc2CpCpcBrcs = Adc Adc Cp Cpc Brcs;
            Adc2DecBrne = Adc Adc Dec Brne;

            // Floating point: unpacking, multiplying, aligning and packing.
            AddAdcBreqCpiBreqRor = Add Adc Breq Cpi Breq Ror;
            AddBstAdcBreqCpiBreqRorRet = Add Bst Adc Breq Cpi Breq Ror Ret;
            MulBreqAddLdiAdcMulMovw = Mul Breq Add Ldi Adc Mul Movw;
            Mov3EorSubiSbciBrmiBreq = Mov Mov Mov Eor Subi Sbci Brmi Breq;
            LsrRor3SbciIncBrne = Lsr Ror Ror Ror Sbci Inc Brne;
            CpSbc4Brmi = Cp Sbc Sbc Sbc Sbc Brmi;
            CpCpc4Brcs = Cp Cpc Cpc Cpc Cpc Brcs;
            AddRor2Ret = Add Ror Ror Ret;
            OrAddAdcLsrRorBldRet = Or Add Adc Lsr Ror Bld Ret;

            // Comparisons, with the branch that follows.
            CpBreq = Cp Breq;
            CpBrne = Cp Brne;
            CpBrcs = Cp Brcs;
            CpBrcc = Cp Brcc;
            CpBrlt = Cp Brlt;
            CpBrge = Cp Brge;
            CpiBreq = Cpi Breq;
            CpiBrne = Cpi Brne;
            CpiBrcs = Cpi Brcs;
            CpiBrcc = Cpi Brcc;
            CpiBrlt = Cpi Brlt;
            CpiBrge = Cpi Brge;
            CpCpcBreq = Cp Cpc Breq;
            CpCpcBrne = Cp Cpc Brne;
            CpCpcBrcs = Cp Cpc Brcs;
            CpCpcBrcc = Cp Cpc Brcc;
            CpCpcBrlt = Cp Cpc Brlt;
            CpCpcBrge = Cp Cpc Brge;
            CpiCpcBreq = Cpi Cpc Breq;
            CpiCpcBrne = Cpi Cpc Brne;
            CpiCpcBrcs = Cpi Cpc Brcs;
            CpiCpcBrcc = Cpi Cpc Brcc;
            CpiCpcBrlt = Cpi Cpc Brlt;
            CpiCpcBrge = Cpi Cpc Brge;
            CpCpc = Cp Cpc;
            CpiCpc = Cpi Cpc;
            CpCpc2 = Cp Cpc Cpc;
            CpCpc3 = Cp Cpc Cpc Cpc;
            CpCpc3Brcs = Cp Cpc Cpc Cpc Brcs;
            CpiCpc3 = Cpi Cpc Cpc Cpc;
            Adc4CpCpc3Brcs = Adc Adc Adc Adc Cp Cpc Cpc Cpc Brcs;
            Ldi2CpCpcBrlt = Ldi Ldi Cp Cpc Brlt;
            CpiCpcBrneRjmp = Cpi Cpc Brne Rjmp;
            CpiBreqCpiBreq = Cpi Breq Cpi Breq;
            CpiBreqCpiBrne = Cpi Breq Cpi Brne;
            LdsCpiBreq = Lds Cpi Breq;
            LdsCpiBrne = Lds Cpi Brne;
            LdsCpiBrcc = Lds Cpi Brcc;
            Lds2CpBrne = Lds Lds Cp Brne;
            Lds2CpCpc = Lds Lds Cp Cpc;

            // Tests of a value or a bit.
            MovwAndBrne = Movw And Brne;
            AndBreq = And Breq;
            AndBrne = And Brne;
            AndBrmi = And Brmi;
            AndiBreq = Andi Breq;
            AndiBrne = Andi Brne;
            OrBreq = Or Breq;
            OrBrne = Or Brne;
            SbiwBreq = Sbiw Breq;
            LdsAndBreq = Lds And Breq;
            LdsAndBrne = Lds And Brne;
            LdsAndBrneRjmp = Lds And Brne Rjmp;
            LdsCpse = Lds Cpse;
            SbrsRjmp = Sbrs Rjmp;
            SbrcRjmp = Sbrc Rjmp;
            CpseRjmp = Cpse Rjmp;
            BreqRjmp = Breq Rjmp;
            BrneRjmp = Brne Rjmp;

            // The ends of loops.
            DecBrne = Dec Brne;
            DecBrpl = Dec Brpl;
            IncBrne = Inc Brne;
            SubiBrne = Subi Brne;
            SbiwBrne = Sbiw Brne;
            SubiSbciBrne = Subi Sbci Brne;
            AddAdcDecBrne = Add Adc Dec Brne;
            AddAdcDecBrpl = Add Adc Dec Brpl;
            AddAdc3DecBrne = Add Adc Adc Adc Dec Brne;
            Adc4DecBrne = Adc Adc Adc Adc Dec Brne;
            LsrRorDecBrne = Lsr Ror Dec Brne;
            LsrRorDecBrpl = Lsr Ror Dec Brpl;
            LsrRor3DecBrne = Lsr Ror Ror Ror Dec Brne;
            LsrRor3IncBrne = Lsr Ror Ror Ror Inc Brne;

            // The last step before a jump or a call.
            MovwRjmp = Movw Rjmp;
            LdiRjmp = Ldi Rjmp;
            Ldi2Rjmp = Ldi Ldi Rjmp;
            StsRjmp = Sts Rjmp;
            MovwCall = Movw Call;
            MovCall = Mov Call;
            LdiCall = Ldi Call;
            Movw2Call = Movw Movw Call;
            Movw3Icall = Movw Movw Movw Icall;
        });
    };
}
pub(super) use with_sequences;
