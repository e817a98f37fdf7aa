// SPDX-License-Identifier: MIT
// Copyright (c) 2026 The cobafx contributors
//
// Where each lane's echo lies in the record, for one sample of a line after another.
//
// The point on the line moves on by additions alone. Its distance from an element is an integer
// root, on ceil(LANES / FOLD) units: unit u gives lane u first, and a later lane in each later
// clock. Lengths are in ADC periods. Latency paths_latency(FINE_W).

`timescale 1ns / 1ps
`default_nettype none

module cobafx_paths #(
    parameter integer LANES    = 2,
    parameter integer FOLD     = 1,   // fewest clocks from one sample to the next
    parameter integer WHOLE_W  = 8,   // bits of a length above its point, with a sign
    parameter integer PHASE_W  = 2,   // fraction bits of a place in the record
    parameter integer GUARD_W  = 2,   // further fraction bits of a path
    parameter integer TURN_W   = 5,   // bits of the carrier's phase, which only IQ needs
    parameter integer EXCESS_W = 10,  // of the way back less the range, in half a path's last bit
    parameter integer DSP_W    = 18,  // as in cobafx_multiply
    parameter [31:0] STEP    = 32'h0800_0000,  // of the range, with 28 fraction bits
    parameter [31:0] OPENING = 32'd0,  // likewise of the aperture's half width; 0: always open
    parameter [63:0] TURNING = 64'd0,  // the carrier's turns in one bit of an excess
    parameter [LANES*32-1:0] PLACES = {32'h0001_0000, 32'd0},  // with 16 fraction bits
    parameter integer UNITS = (LANES + FOLD - 1) / FOLD  // follows from LANES and FOLD
) (
    input  wire                                  clk,
    input  wire                                  start,     // takes `steering` for a new line
    input  wire [                         127:0] steering,  // {lag, step_z, step_x, origin}
    input  wire                                  next,      // starts on the line's next sample
    output wire [UNITS*(WHOLE_W+PHASE_W+2)-1:0] places,    // each with its `open` bit on top
    output wire [              UNITS*TURN_W-1:0] turns
);

  import cobafx_math_pkg::*;

  genvar unit, p;

  localparam integer FINE = PHASE_W + GUARD_W;
  localparam integer FINE_W = WHOLE_W + FINE;
  localparam integer LONG_W = WHOLE_W + 28;
  localparam integer NEAR_W = WHOLE_W + 16;
  localparam integer PLACE_W = WHOLE_W + PHASE_W + 1;
  localparam integer PHASES = ceil_div(LANES, UNITS);
  localparam integer COUNT_W = counter_bits(PHASES);
  localparam integer ROOT_LATENCY = paths_latency(FINE_W) - 3;
  localparam integer TURNING_W = $clog2(TURNING + 1) + 1;
  localparam [LONG_W-1:0] HALF = LONG_W'(1) << 27 - FINE;  // so that dropping bits rounds

  wire [NEAR_W-1:0] origin = NEAR_W'($signed(steering[31:0]));
  wire unused_steering = ^steering;

  logic [NEAR_W-1:0] origin_q;
  logic [LONG_W-1:0] step_x_q, step_z_q, x_q, z_q, out_q, range_q, width_q;
  logic [LONG_W-1:0] x_held_q, z_held_q, out_held_q, range_held_q, width_held_q;
  logic [COUNT_W-1:0] phase_q;
  logic [FINE_W-1:0] down_q;
  wire unused_low = ^{x_held_q, z_held_q, out_held_q, range_held_q, width_held_q};

  always_ff @(posedge clk) begin
    if (start) begin
      origin_q <= origin;
      step_x_q <= LONG_W'($signed(steering[63:32]));
      step_z_q <= LONG_W'(steering[95:64]);
      x_q <= {origin, 12'd0} + HALF;
      out_q <= HALF - LONG_W'({steering[111:96], 12'd0});
      {z_q, range_q, width_q} <= {HALF, HALF, LONG_W'(0)};
    end else if (next) begin
      x_q <= x_q + step_x_q;
      z_q <= z_q + step_z_q;
      out_q <= out_q + LONG_W'(STEP);
      range_q <= range_q + LONG_W'(STEP);
      width_q <= width_q + LONG_W'(OPENING);
    end
    if (next) begin
      {x_held_q, z_held_q, out_held_q} <= {x_q, z_q, out_q};
      {range_held_q, width_held_q} <= {range_q, width_q};
    end
    if (next || PHASES == 1) phase_q <= '0;
    else if (phase_q != COUNT_W'(PHASES - 1)) phase_q <= phase_q + 1'b1;
    down_q <= z_held_q[LONG_W-1-:FINE_W];
  end

  wire [2*FINE_W-2:0] down_square;
  wire [FINE_W-1:0] out, range;

  cobafx_square #(.W(FINE_W), .OUT_W(2 * FINE_W - 1), .DSP_W(DSP_W)) u_down (
      .clk, .a(down_q), .square(down_square)
  );
  cobafx_delay #(.W(2 * FINE_W), .DEPTH(ROOT_LATENCY + 1)) u_ranges (
      .clk, .in_data({out_held_q[LONG_W-1-:FINE_W], range_held_q[LONG_W-1-:FINE_W]}),
      .out_data({out, range})
  );

  generate for (unit = 0; unit < UNITS; unit = unit + 1) begin : g_unit
    wire [NEAR_W-1:0] choices[PHASES];

    for (p = 0; p < PHASES; p = p + 1) begin : g_phase
      assign choices[p] = NEAR_W'($signed(PLACES[(p*UNITS+unit)%LANES*32+:32]));
    end

    wire [NEAR_W-1:0] element = choices[PHASES>1?phase_q : '0];
    wire [NEAR_W-1:0] aside = x_held_q[12+:NEAR_W] - element;
    wire [2*FINE_W-2:0] aside_square;
    wire [FINE_W+1:0] guarded;
    wire [FINE_W-1:0] back = guarded[FINE_W:1];
    wire [FINE_W:0] both = {out[FINE_W-1], out} + {1'b0, back} + (FINE_W + 1)'(1 << GUARD_W - 1);
    wire open;
    wire unused_bits = ^{aside, guarded, both};
    logic [FINE_W-1:0] aside_q;
    logic [2*FINE_W-2:0] square_q;
    logic [PLACE_W-1:0] place_q;

    always_ff @(posedge clk) begin
      aside_q  <= aside[NEAR_W-1-:FINE_W];
      square_q <= aside_square + down_square;
      place_q  <= both[GUARD_W+:PLACE_W];
    end

    cobafx_square #(.W(FINE_W), .OUT_W(2 * FINE_W - 1), .DSP_W(DSP_W)) u_aside (
        .clk, .a(aside_q), .square(aside_square)
    );
    cobafx_isqrt #(.IN_W(2 * FINE_W), .SHIFT(0), .STEPS(FINE_W)) u_distance (
        .clk, .in_data({1'b0, square_q}), .out_data(guarded)
    );

    assign places[unit*(PLACE_W+1)+:PLACE_W+1] = {open, place_q};

    if (OPENING != 0) begin : g_opening
      logic signed [NEAR_W:0] offset_q, half_q;
      always_ff @(posedge clk) begin
        offset_q <= (NEAR_W + 1)'($signed(origin_q - element));
        half_q   <= {1'b0, width_held_q[12+:NEAR_W]};
      end
      cobafx_delay #(.W(1), .DEPTH(ROOT_LATENCY + 1)) u_open (
          .clk, .in_data(offset_q <= half_q && offset_q >= -half_q), .out_data(open)
      );
    end else begin : g_open
      wire unused_origin = ^origin_q;
      assign open = 1'b1;
    end

    // The turn comes TURN_LATENCY clocks after the place.
    if (TURNING != 0) begin : g_turn
      wire [TURN_W+EXCESS_W-1:0] product;
      wire unused_product = ^product;
      logic [EXCESS_W-1:0] excess_q;
      logic [TURN_W-1:0] turn_q;
      always_ff @(posedge clk) begin
        excess_q <= EXCESS_W'($signed({back - range, 1'b1}));
        turn_q   <= product[EXCESS_W+:TURN_W] + TURN_W'(product[EXCESS_W-1]);
      end
      cobafx_multiply #(
          .A_W(EXCESS_W), .B_W(TURNING_W), .OUT_W(TURN_W + EXCESS_W), .CONSTANT(1), .DSP_W(DSP_W)
      ) u_turn (
          .clk, .a(excess_q), .b(TURNING[TURNING_W-1:0]), .product(product)
      );
      assign turns[unit*TURN_W+:TURN_W] = turn_q;
    end else begin : g_no_turn
      wire unused_range = ^range;
      assign turns[unit*TURN_W+:TURN_W] = '0;
    end
  end endgenerate

endmodule

`default_nettype wire
