// Adds the PHASES partial sums of a sample, of which the first arrives LEAD clocks after
// `in_valid`. Latency LEAD + PHASES.

`default_nettype none

module cobafx_accumulate #(
    parameter integer W      = 8,  // bits that the total is known to fit
    parameter integer PHASES = 2,  // partial sums a sample
    parameter integer LEAD   = 1,  // latency of the data path that makes them
    parameter integer TAG_W  = 1   // bits that travel with the sample
) (
    input  wire                     clk,
    input  wire                     rst,
    input  wire                     in_valid,
    input  wire         [TAG_W-1:0] in_tag,
    input  wire signed  [    W-1:0] partial,
    output wire                     out_valid,
    output wire         [TAG_W-1:0] out_tag,
    output logic signed [    W-1:0] out_data
);

  wire first;
  wire [TAG_W-1:0] first_tag;

  cobafx_strobe #(.TAG_W(TAG_W), .DEPTH(LEAD)) u_lead (
      .clk, .rst, .in_valid, .in_tag, .out_valid(first), .out_tag(first_tag)
  );
  cobafx_strobe #(.TAG_W(TAG_W), .DEPTH(PHASES)) u_phases (
      .clk, .rst, .in_valid(first), .in_tag(first_tag), .out_valid, .out_tag
  );

  always_ff @(posedge clk) out_data <= (first || PHASES == 1 ? '0 : out_data) + partial;

endmodule

`default_nettype wire
