// Runs a bench that has its own clock. The exit status is 0 only after a $finish with no error.
#include "Vtop.h"
#include "verilated.h"

int main(int argc, char** argv) {
    VerilatedContext context;
    context.threads(1);
    context.fatalOnError(false);  // so that $fatal ends the run without a core dump
    context.commandArgs(argc, argv);
    Vtop top{&context};
    for (top.eval(); !context.gotFinish() && top.eventsPending(); top.eval()) {
        context.time(top.nextTimeSlot());
    }
    top.final();
    return context.gotFinish() && !context.gotError() ? 0 : 1;
}
