// SPDX-License-Identifier: MIT
// Copyright (c) 2026 The cobafx contributors
//
// The delay block: ADC samples in, and dynamically focused lanes out, each at its own rate.
//
// `s_axis_tuser` is the line's steering, and is read with its first beat. A sample starts once all
// echoes that it may need have come in, or the record has ended. The next line's record is taken
// when the last sample has read its own. `m_axis_tuser` says that a lane overflowed.

`timescale 1ns / 1ps
`default_nettype none

module cobafx_focus #(
    parameter integer WORDS = cobafx_design_pkg::LANES * cobafx_design_pkg::PARTS  // leave it alone
) (
    input  wire                                                clk,
    input  wire                                                rst,
    input  wire [WORDS*cobafx_design_pkg::DELAY_IN_SLOT_W-1:0] s_axis_tdata,
    input  wire                                                s_axis_tvalid,
    output wire                                                s_axis_tready,
    input  wire                                                s_axis_tlast,
    input  wire [                                       127:0] s_axis_tuser,
    output wire [   WORDS*cobafx_design_pkg::DELAY_SLOT_W-1:0] m_axis_tdata,
    output wire                                                m_axis_tvalid,
    input  wire                                                m_axis_tready,
    output wire                                                m_axis_tlast,
    output wire                                                m_axis_tuser
);

  import cobafx_math_pkg::*, cobafx_design_pkg::*;

  genvar k, unit, lane;

  localparam integer UNITS = ceil_div(LANES, FOLD);
  localparam integer PHASES = ceil_div(LANES, UNITS);
  localparam integer COUNT_W = DELAY_COUNT_W;
  localparam integer PLACE_W = DELAY_WHOLE_W + DELAY_PHASE_W + 1;
  localparam integer PLACES_LATENCY =
      paths_latency(DELAY_WHOLE_W + DELAY_PHASE_W + DELAY_GUARD_W) + PHASES;
  localparam integer LANE_LATENCY = interpolate_latency(DELAY_TAPS, DELAY_BANKS);
  localparam integer LAST_LATENCY = PARTS == 2 ? rotate_latency(LANES, FOLD) : QUANTIZE_LATENCY;
  localparam integer LEFT_W = counter_bits(DELAY_SAMPLES);
  localparam [COUNT_W+26:0] STEP = (COUNT_W + 27)'(DELAY_STEPS[31:0]);

  logic begun_q;    // the line's first beat has been taken
  logic ended_q;    // and its last
  logic started_q;  // its last sample has started
  logic read_q;     // and has read its echoes
  logic room_q, ahead_q;  // each is a clock old, which ROOM and AHEAD allow for
  logic [COUNT_W-1:0] written_q, due_q;  // ADC samples: those taken, and where this sample lies
  logic [COUNT_W+26:0] next_due_q;       // where the next does, with 27 fraction bits
  logic [LEFT_W-1:0] left_q;
  logic write_q;
  logic [COUNT_W-1:0] address_q;
  logic [WORDS*DELAY_IN_W-1:0] codes_q;
  wire next, places_soon, places_last, sums_valid, sums_last, valid, last, overflow;
  wire unused_ready;
  wire unused_padding = ^s_axis_tdata;

  assign s_axis_tready = room_q && !ended_q;

  wire taken = s_axis_tvalid && s_axis_tready;
  wire writes = taken && !started_q;  // past the design's depth, the rest of a record is dropped
  wire is_last = left_q == '0 || (ended_q && next_due_q[27+:COUNT_W] >= written_q);
  wire clears = rst || (ended_q && read_q);

  always_ff @(posedge clk) begin
    if (clears) begin
      {begun_q, ended_q, started_q, read_q, room_q, ahead_q} <= '0;
      {written_q, due_q} <= '0;
      next_due_q <= STEP;
      left_q <= LEFT_W'(DELAY_SAMPLES - 1);
    end else begin
      if (taken) {begun_q, ended_q} <= {1'b1, s_axis_tlast};
      if (writes) written_q <= written_q + 1'b1;
      if (next) begin
        started_q <= is_last;
        due_q <= next_due_q[27+:COUNT_W];
        next_due_q <= next_due_q + STEP;
        left_q <= left_q - 1'b1;
      end
      if (sums_valid && sums_last) read_q <= 1'b1;
      room_q  <= started_q || written_q + COUNT_W'(2) < due_q + COUNT_W'(DELAY_ROOM);
      ahead_q <= ended_q || written_q > due_q + COUNT_W'(DELAY_AHEAD);
    end
    write_q   <= writes;
    address_q <= written_q;
    for (int n = 0; n < WORDS; n++) begin
      codes_q[n*DELAY_IN_W+:DELAY_IN_W] <= s_axis_tdata[n*DELAY_IN_SLOT_W+:DELAY_IN_W];
    end
  end

  wire [UNITS*(PLACE_W+1)-1:0] places;
  wire [UNITS*DELAY_TURN_W-1:0] turns;
  wire [WORDS*DELAY_SUM_W-1:0] sums;
  wire [WORDS*DELAY_W-1:0] codes, queued;

  cobafx_paths #(
      .LANES(LANES), .FOLD(FOLD), .WHOLE_W(DELAY_WHOLE_W), .PHASE_W(DELAY_PHASE_W),
      .GUARD_W(DELAY_GUARD_W), .TURN_W(DELAY_TURN_W), .EXCESS_W(DELAY_EXCESS_W), .DSP_W(DSP_W),
      .STEP(DELAY_STEPS[31:0]), .OPENING(DELAY_STEPS[63:32]), .TURNING(DELAY_TURNING),
      .PLACES(DELAY_PLACES)
  ) u_paths (
      .clk, .start(!begun_q), .steering(s_axis_tuser), .next, .places, .turns
  );
  cobafx_strobe #(.DEPTH(PLACES_LATENCY - 1)) u_places (
      .clk, .rst, .in_valid(next), .in_tag(is_last), .out_valid(places_soon), .out_tag(places_last)
  );

  generate for (unit = 0; unit < UNITS; unit = unit + 1) begin : g_unit
    wire [PHASES*(PLACE_W+1)-1:0] gathered;
    wire unused_repeats = ^gathered;  // the last phase may hold a lane for the second time

    cobafx_gather #(.W(PLACE_W + 1), .PHASES(PHASES)) u_gather (
        .clk, .in_data(places[unit*(PLACE_W+1)+:PLACE_W+1]), .out_data(gathered)
    );

    for (lane = unit; lane < LANES; lane = lane + UNITS) begin : g_lane
      wire [PLACE_W:0] place = gathered[lane/UNITS*(PLACE_W+1)+:PLACE_W+1];
      cobafx_interpolate #(
          .PARTS(PARTS), .IN_W(DELAY_IN_W), .TAPS(DELAY_TAPS), .BANKS(DELAY_BANKS),
          .ADDRESS_W(DELAY_ADDRESS_W), .COUNT_W(COUNT_W), .PHASE_W(DELAY_PHASE_W),
          .COEF_W(DELAY_COEF_W), .OUT_W(DELAY_SUM_W), .DSP_W(DSP_W), .COEFS(DELAY_COEFS)
      ) u_interpolate (
          .clk, .rst, .write(write_q), .written(address_q),
          .write_data(codes_q[lane*PARTS*DELAY_IN_W+:PARTS*DELAY_IN_W]),
          .in_soon(places_soon), .in_open(place[PLACE_W]),
          .in_place((COUNT_W + DELAY_PHASE_W)'($signed(place[PLACE_W-1:0]))),
          .out_data(sums[lane*PARTS*DELAY_SUM_W+:PARTS*DELAY_SUM_W])
      );
    end
  end endgenerate

  cobafx_strobe #(.DEPTH(LANE_LATENCY + 1)) u_sums (
      .clk, .rst, .in_valid(places_soon), .in_tag(places_last),
      .out_valid(sums_valid), .out_tag(sums_last)
  );

  generate if (PARTS == 2) begin : g_iq
    wire [UNITS*DELAY_TURN_W-1:0] late;
    cobafx_delay #(.W(UNITS * DELAY_TURN_W), .DEPTH(PHASES + LANE_LATENCY - TURN_LATENCY)) u_late (
        .clk, .in_data(turns), .out_data(late)
    );
    cobafx_rotate #(
        .LANES(LANES), .FOLD(FOLD), .IN_W(DELAY_SUM_W), .DROP(DELAY_DROP),
        .ROUNDED_W(DELAY_ROUNDED_W), .TURN_W(DELAY_TURN_W), .EXACT_W(DELAY_EXACT_W),
        .SHIFT(DELAY_SHIFT), .OUT_W(DELAY_W), .ROUNDING(DELAY_ROUNDING), .OVERFLOW(DELAY_OVERFLOW),
        .DSP_W(DSP_W), .ROTORS((36 << DELAY_TURN_W)'(DELAY_ROTORS))
    ) u_rotate (
        .clk, .in_valid(sums_valid), .in_data(sums), .turns(late),
        .out_data(codes), .out_overflow(overflow)
    );
  end else begin : g_rf
    wire unused_turns = ^turns;
    cobafx_quantize_parts #(
        .PARTS(WORDS), .IN_W(DELAY_SUM_W), .SHIFT(DELAY_SHIFT), .OUT_W(DELAY_W),
        .ROUNDING(DELAY_ROUNDING), .OVERFLOW(DELAY_OVERFLOW)
    ) u_quantize (
        .clk, .in_data(sums), .out_data(codes), .out_overflow(overflow)
    );
  end endgenerate

  cobafx_strobe #(.DEPTH(LAST_LATENCY)) u_codes (
      .clk, .rst, .in_valid(sums_valid), .in_tag(sums_last), .out_valid(valid), .out_tag(last)
  );
  cobafx_flow #(.W(WORDS * DELAY_W + 2), .FOLD(FOLD), .ADDRESS_W(DELAY_QUEUE_W)) u_flow (
      .clk, .rst, .s_valid(ahead_q && !started_q), .s_ready(unused_ready), .taken(next),
      .result_valid(valid), .result({codes, overflow, last}),
      .m_valid(m_axis_tvalid), .m_ready(m_axis_tready),
      .m_data({queued, m_axis_tuser, m_axis_tlast})
  );

  generate for (k = 0; k < WORDS; k = k + 1) begin : g_slot
    assign m_axis_tdata[k*DELAY_SLOT_W+:DELAY_SLOT_W] =
        DELAY_SLOT_W'($signed(queued[k*DELAY_W+:DELAY_W]));
  end endgenerate

endmodule

`default_nettype wire
