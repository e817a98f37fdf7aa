// SPDX-License-Identifier: MIT
// Copyright (c) 2026 The cobafx contributors
//
// Turns each lane's IQ by its own angle, and quantizes it, on ceil(LANES / FOLD) units.
//
// `turns` has unit u's angle for lane u in the clock of `in_valid`, and for a later lane in each
// later clock. Latency rotate_latency(LANES, FOLD).

`timescale 1ns / 1ps
`default_nettype none

module cobafx_rotate #(
    parameter integer LANES     = 2,
    parameter integer FOLD      = 1,   // fewest clocks from one sample to the next
    parameter integer IN_W      = 8,   // bits of a part
    parameter integer DROP      = 2,   // of those, rounded off first, with ties upwards
    parameter integer ROUNDED_W = 7,   // bits that a part is then known to fit
    parameter integer TURN_W    = 1,   // bits of an angle
    parameter integer EXACT_W   = 24,  // bits that a turned part is known to fit
    parameter integer SHIFT     = 16,  // this and the next three: as in cobafx_quantize
    parameter integer OUT_W     = 6,
    parameter integer ROUNDING  = 3,
    parameter integer OVERFLOW  = 0,
    parameter integer DSP_W     = 18,  // as in cobafx_multiply
    // For each angle, its cosine below its sine, in 18 bits each.
    parameter [(36<<TURN_W)-1:0] ROTORS = {36'h30000, 36'h10000},
    parameter integer UNITS = (LANES + FOLD - 1) / FOLD  // follows from LANES and FOLD
) (
    input  wire                     clk,
    input  wire                     in_valid,
    input  wire [ LANES*2*IN_W-1:0] in_data,
    input  wire [ UNITS*TURN_W-1:0] turns,
    output wire [LANES*2*OUT_W-1:0] out_data,
    output wire                     out_overflow
);

  import cobafx_math_pkg::*;

  genvar k, unit, lane;

  localparam integer PHASES = ceil_div(LANES, UNITS);
  localparam integer WORD_W = 2 * ROUNDED_W, CODE_W = 2 * OUT_W;
  localparam integer WIDE_W = larger(IN_W, DROP + ROUNDED_W) + 1;

  logic [LANES*WORD_W-1:0] rounded_q;
  logic load_q;
  wire [LANES*WORD_W-1:0] ring;
  wire [LANES-1:0] overflows;
  wire [counter_bits(PHASES)-1:0] unused_phase;
  wire unused = ^ring;  // places past the units only feed the ring

  always_ff @(posedge clk) load_q <= in_valid;

  generate for (k = 0; k < 2 * LANES; k = k + 1) begin : g_round
    wire [WIDE_W-1:0] lifted = WIDE_W'($signed(in_data[k*IN_W+:IN_W])) + (WIDE_W'(1) << DROP >> 1);
    wire unused_low = ^lifted;
    always_ff @(posedge clk) rounded_q[k*ROUNDED_W+:ROUNDED_W] <= lifted[DROP+:ROUNDED_W];
  end endgenerate

  cobafx_ring #(.N(LANES), .W(WORD_W), .STEP(UNITS), .PHASES(PHASES)) u_ring (
      .clk, .load(load_q), .in_data(rounded_q), .phase(unused_phase), .out_data(ring)
  );

  generate for (unit = 0; unit < UNITS; unit = unit + 1) begin : g_unit
    wire [35:0] rotor;
    wire [2*EXACT_W-1:0] exact;
    wire [CODE_W-1:0] code;
    wire overflow;
    wire [PHASES*(CODE_W+1)-1:0] results;
    wire unused_repeats = ^results;  // the last phase may hold a lane for the second time

    cobafx_rom #(.W(36), .ADDRESS_W(TURN_W), .ENTRIES(1 << TURN_W), .TABLE(ROTORS)) u_rotors (
        .clk, .address(turns[unit*TURN_W+:TURN_W]), .word(rotor)
    );
    cobafx_complex_multiply #(.A_W(ROUNDED_W), .B_W(18), .OUT_W(EXACT_W), .DSP_W(DSP_W)) u_turn (
        .clk, .a(ring[unit*WORD_W+:WORD_W]), .b(rotor), .product(exact)
    );
    cobafx_quantize_parts #(
        .PARTS(2), .IN_W(EXACT_W), .SHIFT(SHIFT), .OUT_W(OUT_W),
        .ROUNDING(ROUNDING), .OVERFLOW(OVERFLOW)
    ) u_quantize (
        .clk, .in_data(exact), .out_data(code), .out_overflow(overflow)
    );
    cobafx_gather #(.W(CODE_W + 1), .PHASES(PHASES)) u_gather (
        .clk, .in_data({overflow, code}), .out_data(results)
    );

    for (lane = unit; lane < LANES; lane = lane + UNITS) begin : g_lane
      assign out_data[lane*CODE_W+:CODE_W] = results[lane/UNITS*(CODE_W+1)+:CODE_W];
      assign overflows[lane] = results[lane/UNITS*(CODE_W+1)+CODE_W];
    end
  end endgenerate

  assign out_overflow = |overflows;

endmodule

`default_nettype wire
