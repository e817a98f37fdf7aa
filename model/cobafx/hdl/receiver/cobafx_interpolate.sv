// SPDX-License-Identifier: MIT
// Copyright (c) 2026 The cobafx contributors
//
// One lane's buffer and interpolator: the exact sum of its taps at one place in the record.
//
// Sample n is kept in bank n % BANKS, and each bank has a multiplier that takes its own taps in
// turn, so no word has to cross to another. Samples outside the record count as 0.
// Latency interpolate_latency(TAPS, BANKS).

`timescale 1ns / 1ps
`default_nettype none

module cobafx_interpolate #(
    parameter integer PARTS     = 1,   // of a word, I below Q; a width is that of one part
    parameter integer IN_W      = 4,   // bits of an ADC code
    parameter integer TAPS      = 2,
    parameter integer BANKS     = 1,   // a power of two
    parameter integer ADDRESS_W = 3,   // the buffer holds 2**ADDRESS_W samples
    parameter integer COUNT_W   = 6,   // bits of a sample's number, with a sign
    parameter integer PHASE_W   = 1,   // fraction bits of a place
    parameter integer COEF_W    = 4,
    parameter integer OUT_W     = 9,   // bits that the result is known to fit
    parameter integer DSP_W     = 18,  // as in cobafx_multiply
    // By phase, then tap. Each phase's taps are filled up with zeros to a power of two.
    parameter [(1<<PHASE_W+$clog2(TAPS))*COEF_W-1:0] COEFS = 16'h2204
) (
    input  wire                       clk,
    input  wire                       rst,
    input  wire                       write,
    input  wire [     PARTS*IN_W-1:0] write_data,
    input  wire [        COUNT_W-1:0] written,   // samples of this line before that one
    input  wire                       in_soon,   // the next two are valid in the clock after it
    input  wire                       in_open,   // 0: the result is 0
    input  wire [COUNT_W+PHASE_W-1:0] in_place,
    output wire [    PARTS*OUT_W-1:0] out_data
);

  import cobafx_math_pkg::*;

  genvar bank, part;

  localparam integer BANK_W = $clog2(BANKS);
  localparam integer TAP_W = $clog2(TAPS);
  localparam integer STEPS = ceil_div(TAPS, BANKS);
  localparam integer PRODUCT_W = smaller(IN_W + COEF_W, OUT_W);

  logic write_q, in_valid;
  logic [COUNT_W-1:0] written_q;
  logic [PARTS*IN_W-1:0] data_q;

  // Every lane has its own copy of these, as one register cannot reach across a chip in time.
  (* keep *)
  always_ff @(posedge clk) {write_q, written_q, in_valid} <= {write, written, in_soon};
  always_ff @(posedge clk) data_q <= write_data;

  wire [ADDRESS_W-1:0] write_address = written_q[ADDRESS_W-1:0];
  logic [COUNT_W-1:0] first_q;  // the sample that the first tap meets
  logic [PHASE_W-1:0] phase_q;
  logic [TAP_W-1:0] base_q;  // the first of the taps that the banks are at
  logic open_q;

  always_ff @(posedge clk) begin
    if (in_valid) begin
      first_q <= in_place[PHASE_W+:COUNT_W] - COUNT_W'((TAPS - 1) / 2);
      phase_q <= in_place[PHASE_W-1:0];
      open_q  <= in_open;
    end
    base_q <= in_valid || STEPS == 1 ? '0 : base_q + TAP_W'(BANKS);
  end

  wire [BANKS*PARTS*PRODUCT_W-1:0] products;
  wire [PARTS*OUT_W-1:0] partial;
  wire unused_valid, unused_tag;

  generate for (bank = 0; bank < BANKS; bank = bank + 1) begin : g_bank
    wire [TAP_W-1:0] tap = base_q | TAP_W'(bank) - first_q[TAP_W-1:0] & TAP_W'(BANKS - 1);
    wire is_own = (write_address & ADDRESS_W'(BANKS - 1)) == ADDRESS_W'(bank);
    wire [COEF_W-1:0] coef;
    logic [PARTS*IN_W-1:0] buffer_q[1<<ADDRESS_W-BANK_W];
    logic [PARTS*IN_W-1:0] read_q, sample_q;
    logic [COUNT_W-1:0] number_q;
    logic [PHASE_W+TAP_W-1:0] entry_q;
    logic wanted_q, inside_q;

    always_ff @(posedge clk) begin
      if (write_q && is_own) buffer_q[write_address[ADDRESS_W-1:BANK_W]] <= data_q;
      number_q <= first_q + COUNT_W'(tap);
      entry_q  <= {phase_q, tap};
      wanted_q <= open_q;
      read_q   <= buffer_q[number_q[ADDRESS_W-1:BANK_W]];
      inside_q <= wanted_q && number_q < written_q;  // a negative number reads as a large one
      sample_q <= inside_q ? read_q : '0;
    end

    cobafx_rom #(
        .W(COEF_W), .ADDRESS_W(PHASE_W + TAP_W), .ENTRIES(1 << PHASE_W + TAP_W), .TABLE(COEFS)
    ) u_coefs (
        .clk, .address(entry_q), .word(coef)
    );

    for (part = 0; part < PARTS; part = part + 1) begin : g_part
      cobafx_multiply #(.A_W(IN_W), .B_W(COEF_W), .OUT_W(PRODUCT_W), .DSP_W(DSP_W)) u_multiply (
          .clk, .a(sample_q[part*IN_W+:IN_W]), .b(coef),
          .product(products[(bank*PARTS+part)*PRODUCT_W+:PRODUCT_W])
      );
    end
  end endgenerate

  cobafx_tree #(.PARTS(PARTS), .N(BANKS), .IN_W(PRODUCT_W), .OUT_W(OUT_W)) u_tree (
      .clk, .in_data(products), .out_data(partial)
  );

  cobafx_accumulate #(
      .PARTS(PARTS), .W(OUT_W), .PHASES(STEPS), .LEAD(interpolate_latency(TAPS, BANKS) - STEPS)
  ) u_accumulate (
      .clk, .rst, .in_valid, .in_tag(1'b0), .partial, .out_valid(unused_valid),
      .out_tag(unused_tag), .out_data
  );

endmodule

`default_nettype wire
