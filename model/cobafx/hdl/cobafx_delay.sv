// Delays a word by DEPTH clocks. It has no reset, so that it fits shift-register cells.

`default_nettype none

module cobafx_delay #(
    parameter integer W     = 1,  // bits of the word
    parameter integer DEPTH = 1   // clocks, at least 1
) (
    input  wire         clk,
    input  wire [W-1:0] in_data,
    output wire [W-1:0] out_data
);

  logic [DEPTH*W-1:0] line_q;

  always_ff @(posedge clk) line_q <= (DEPTH * W)'({line_q, in_data});

  assign out_data = line_q[(DEPTH-1)*W+:W];

endmodule

`default_nettype wire
