// SPDX-License-Identifier: MIT
// Copyright (c) 2026 The cobafx contributors
//
// The envelope block: one pixel for each DECIMATION samples, and for what is left at a line's end.
//
// RF gets its Q from a Hilbert filter, which is worked out only for the samples that are kept. A
// pixel's `m_axis_tuser` has the flags of all its samples, below one that says it is past white.

`timescale 1ns / 1ps
`default_nettype none

module cobafx_envelope #(
    parameter integer FLAGS = cobafx_design_pkg::ENVELOPE_IN_FLAGS  // leave it alone
) (
    input  wire clk,
    input  wire rst,
    input  wire [cobafx_design_pkg::PARTS*cobafx_design_pkg::ENVELOPE_IN_SLOT_W-1:0] s_axis_tdata,
    input  wire s_axis_tvalid,
    output wire s_axis_tready,
    input  wire s_axis_tlast,
    input  wire [FLAGS-1:0] s_axis_tuser,
    output wire [cobafx_design_pkg::ENVELOPE_SLOT_W-1:0] m_axis_tdata,
    output wire m_axis_tvalid,
    input  wire m_axis_tready,
    output wire m_axis_tlast,
    output wire [FLAGS:0] m_axis_tuser
);

  import cobafx_math_pkg::*, cobafx_design_pkg::*;

  genvar k;

  localparam integer IN_W = ENVELOPE_IN_W + ENVELOPE_IN_UNSIGNED;
  localparam integer WORD_W = PARTS * IN_W;
  localparam integer REACH = ENVELOPE_REACH;
  localparam integer HISTORY_W = (2 * REACH + 1) * WORD_W;
  localparam integer ANALYTIC_W = ENVELOPE_ANALYTIC_W;
  localparam integer PART_W = ENVELOPE_PART_W;
  localparam integer LEVEL_W = ENVELOPE_W - 1;
  localparam integer COUNT_W = counter_bits(ENVELOPE_DECIMATION);

  logic [HISTORY_W-1:0] history_q;  // the newest sample at the low end
  logic [COUNT_W-1:0] count_q;
  logic [FLAGS-1:0] flags_q;
  logic line_start_q, last_q;
  logic kept_q;  // the newest sample waits to become a pixel
  wire [WORD_W-1:0] word;
  wire ready, starts;
  wire unused_padding = ^s_axis_tdata;

  generate for (k = 0; k < PARTS; k = k + 1) begin : g_input
    assign word[k*IN_W+:IN_W] = IN_W'(s_axis_tdata[k*ENVELOPE_IN_SLOT_W+:ENVELOPE_IN_W]);
  end endgenerate

  assign s_axis_tready = !kept_q || ready;

  wire taken = s_axis_tvalid && s_axis_tready;
  wire keeps = s_axis_tlast || count_q == COUNT_W'(ENVELOPE_DECIMATION - 1);

  always_ff @(posedge clk) begin
    if (taken) begin
      history_q <= line_start_q ? HISTORY_W'(word) : HISTORY_W'({history_q, word});
      flags_q <= count_q == '0 ? s_axis_tuser : flags_q | s_axis_tuser;
      last_q <= s_axis_tlast;
    end
    if (rst) begin
      {line_start_q, kept_q, count_q} <= {2'b10, COUNT_W'(0)};
    end else if (taken) begin
      {line_start_q, kept_q} <= {s_axis_tlast, keeps};
      count_q <= keeps ? '0 : count_q + 1'b1;
    end else if (starts) begin
      kept_q <= 1'b0;
    end
  end

  wire analytic_valid;
  wire [FLAGS:0] analytic_tag;
  wire [2*ANALYTIC_W-1:0] analytic;

  generate if (REACH > 0) begin : g_hilbert
    logic [REACH*(IN_W+1)-1:0] differences_q;
    wire [IN_W+FLAGS:0] tag;
    wire signed [IN_W-1:0] middle;
    wire valid;

    for (k = 0; k < REACH; k = k + 1) begin : g_difference
      wire signed [IN_W-1:0] older = history_q[(REACH+1+k)*IN_W+:IN_W];
      wire signed [IN_W-1:0] newer = history_q[(REACH-1-k)*IN_W+:IN_W];
      always_ff @(posedge clk) begin
        differences_q[k*(IN_W+1)+:IN_W+1] <= (IN_W + 1)'(older) - (IN_W + 1)'(newer);
      end
    end

    cobafx_strobe #(.TAG_W(IN_W + FLAGS + 1)) u_strobe (
        .clk, .rst, .in_valid(starts), .in_tag({history_q[REACH*IN_W+:IN_W], flags_q, last_q}),
        .out_valid(valid), .out_tag(tag)
    );
    cobafx_weigh #(
        .N(REACH), .FOLD(ENVELOPE_PHASES), .IN_W(IN_W + 1), .COEF_W(18), .OUT_W(ANALYTIC_W),
        .TAG_W(IN_W + FLAGS + 1), .DSP_W(DSP_W), .COEFS(ENVELOPE_HILBERT)
    ) u_hilbert (
        .clk, .rst, .in_valid(valid), .in_tag(tag), .in_data(differences_q),
        .out_valid(analytic_valid), .out_tag({middle, analytic_tag}),
        .out_data(analytic[ANALYTIC_W+:ANALYTIC_W])
    );

    assign analytic[0+:ANALYTIC_W] = ANALYTIC_W'(middle) << 16;
  end else begin : g_complex
    assign {analytic_valid, analytic_tag} = {starts, flags_q, last_q};
    for (k = 0; k < 2; k = k + 1) begin : g_part
      assign analytic[k*ANALYTIC_W+:ANALYTIC_W] = ANALYTIC_W'($signed(history_q[k*IN_W+:IN_W]));
    end
  end endgenerate

  localparam integer LATENCY = QUANTIZE_LATENCY + MULTIPLY_LATENCY + 1 + (ROM_LATENCY + 1) * LEVEL_W;

  wire [2*PART_W-1:0] parts;
  wire [4*PART_W-1:0] squares;
  wire [LEVEL_W-1:0] level, pixel;
  wire [FLAGS:0] level_tag;
  wire level_valid, overflow, unused_clipped;  // a part is clipped only where the pixel is
  logic [2*PART_W-1:0] power_q;

  cobafx_quantize_parts #(
      .PARTS(2), .IN_W(ANALYTIC_W), .SHIFT(ENVELOPE_PART_SHIFT), .OUT_W(PART_W),
      .ROUNDING(FLOOR), .OVERFLOW(SATURATE)
  ) u_parts (
      .clk, .in_data(analytic), .out_data(parts), .out_overflow(unused_clipped)
  );

  generate for (k = 0; k < 2; k = k + 1) begin : g_square
    cobafx_square #(.W(PART_W), .OUT_W(2 * PART_W), .DSP_W(DSP_W)) u_square (
        .clk, .a(parts[k*PART_W+:PART_W]), .square(squares[k*2*PART_W+:2*PART_W])
    );
  end endgenerate

  always_ff @(posedge clk) power_q <= squares[0+:2*PART_W] + squares[2*PART_W+:2*PART_W];

  cobafx_levels #(.IN_W(2 * PART_W), .OUT_W(LEVEL_W), .THRESHOLDS(ENVELOPE_THRESHOLDS)) u_levels (
      .clk, .in_data(power_q), .out_data(level), .out_overflow(overflow)
  );
  cobafx_strobe #(.TAG_W(FLAGS + 1), .DEPTH(LATENCY)) u_strobe (
      .clk, .rst, .in_valid(analytic_valid), .in_tag(analytic_tag),
      .out_valid(level_valid), .out_tag(level_tag)
  );
  cobafx_flow #(.W(LEVEL_W + FLAGS + 2), .FOLD(ENVELOPE_PHASES), .ADDRESS_W(ENVELOPE_QUEUE_W)) u_flow (
      .clk, .rst, .s_valid(kept_q), .s_ready(ready), .taken(starts),
      .result_valid(level_valid), .result({level, overflow, level_tag}),
      .m_valid(m_axis_tvalid), .m_ready(m_axis_tready),
      .m_data({pixel, m_axis_tuser, m_axis_tlast})
  );

  assign m_axis_tdata = ENVELOPE_SLOT_W'(pixel);

endmodule

`default_nettype wire
