// Spreads a sample of N words over PHASES clocks. One clock after `load`, `phase` is 0 and the
// words stand in order; each later clock turns them STEP places towards the low end. So unit u,
// wired to place u, sees word (phase * STEP + u) % N without a multiplexer.

`default_nettype none

module cobafx_ring
  import cobafx_math_pkg::*;
#(
    parameter integer N      = 3,  // words
    parameter integer W      = 4,  // bits of each
    parameter integer STEP   = 1,  // places turned a clock, 0 to N
    parameter integer PHASES = 3,  // clocks a sample
    localparam integer PHASE_W = counter_bits(PHASES)
) (
    input  wire                clk,
    input  wire                load,
    input  wire  [    N*W-1:0] in_data,
    output logic [PHASE_W-1:0] phase,
    output logic [    N*W-1:0] out_data
);

  always_ff @(posedge clk) begin
    if (load || PHASES == 1) begin
      phase <= '0;
      out_data <= in_data;
    end else if (phase != PHASE_W'(PHASES - 1)) begin
      phase <= phase + 1'b1;
      out_data <= out_data >> STEP * W | out_data << (N - STEP) * W;
    end
  end

endmodule

`default_nettype wire
