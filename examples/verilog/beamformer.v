// The chain of design.toml in three registers, which all wait together under back-pressure.
// It is written to be read, not to meet timing.
module beamformer #(
    parameter LANES = 2
) (
    input  wire                aclk,
    input  wire                aresetn,
    input  wire [16*LANES-1:0] rf_data,  // s10/9 in 16 bits a lane
    input  wire                rf_valid,
    output wire                rf_ready,
    input  wire                rf_last,
    output reg  [        15:0] beam_data,  // s11/8
    output reg                 beam_valid,
    input  wire                beam_ready,
    output reg                 beam_last
);
  `include "rounding.vh"

  reg [10*LANES-1:0] roots;
  reg signed [13:0] square, past1, past2, past3, past4;  // s14/9
  reg roots_valid, roots_last, square_valid, square_last;

  wire advance = !beam_valid || beam_ready;
  wire roots_move = roots_valid && advance;
  wire square_moves = square_valid && advance;
  assign rf_ready = advance;

  wire [10*LANES-1:0] next_roots;
  genvar g;
  for (g = 0; g < LANES; g = g + 1) begin : lanes
    signed_root unit (.x(rf_data[16*g+:10]), .root(next_roots[10*g+:10]));
  end

  integer lane, total, filtered;
  always @* begin
    total = 0;
    for (lane = 0; lane < LANES; lane = lane + 1) total = total + $signed(roots[10*lane+:10]);
    filtered = round_even(80 * past2 - 31 * (past1 + past3) - 9 * (square + past4), 8);
  end

  always @(posedge aclk) begin
    if (advance) begin
      {roots_valid, roots_last} <= {rf_valid, rf_last};
      {square_valid, square_last} <= {roots_valid, roots_last};
      {beam_valid, beam_last} <= {square_valid, square_last};
      roots <= next_roots;
      square <= round_even(total * total, 9);
      beam_data <= filtered > 1023 ? 1023 : filtered < -1024 ? -1024 : filtered;
    end
    if (square_moves) {past1, past2, past3, past4} <= {square, past1, past2, past3};
    if (square_moves && square_last || !aresetn) {past1, past2, past3, past4} <= 0;
    if (!aresetn) {roots_valid, square_valid, beam_valid} <= 0;
  end
endmodule
