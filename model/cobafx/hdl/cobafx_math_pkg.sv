// SPDX-License-Identifier: MIT
// Copyright (c) 2026 The cobafx contributors
//
// Mode numbers, and the arithmetic of sizes and latencies that the blocks share.

`timescale 1ns / 1ps

package cobafx_math_pkg;

  // A design uses only some of the modes.
  /* verilator lint_off UNUSEDPARAM */
  localparam integer FLOOR = 0;
  localparam integer CEIL = 1;
  localparam integer TOWARD_ZERO = 2;
  localparam integer TIES_TO_EVEN = 3;
  localparam integer TIES_TO_ODD = 4;
  localparam integer TIES_AWAY = 5;
  localparam integer TIES_TO_ZERO = 6;
  localparam integer TIES_TO_POSITIVE = 7;
  localparam integer TIES_TO_NEGATIVE = 8;

  localparam integer SATURATE = 0;
  localparam integer SYMMETRIC = 1;
  localparam integer WRAP = 2;

  localparam integer MULTIPLY_LATENCY = 3;
  localparam integer QUANTIZE_LATENCY = 2;
  localparam integer ROM_LATENCY = 2;
  localparam integer TURN_LATENCY = MULTIPLY_LATENCY + 1;
  localparam integer INDEX_W = 32;  // bits of one entry in a table of indices
  /* verilator lint_on UNUSEDPARAM */

  function automatic integer larger(input integer a, input integer b);
    larger = a > b ? a : b;
  endfunction

  function automatic integer smaller(input integer a, input integer b);
    smaller = a < b ? a : b;
  endfunction

  function automatic integer ceil_div(input integer a, input integer b);
    ceil_div = (a + b - 1) / b;
  endfunction

  // Bits of a counter that runs from 0 to n - 1.
  function automatic integer counter_bits(input integer n);
    counter_bits = n > 1 ? $clog2(n) : 1;
  endfunction

  function automatic integer product_latency(input integer parts);
    product_latency = MULTIPLY_LATENCY + parts - 1;
  endfunction

  // The ring, a row's inner sum, its product, the tree over the units and the accumulator.
  function automatic integer rows_latency(input integer parts, input integer lanes, input integer fold);
    rows_latency = 1 + MULTIPLY_LATENCY + $clog2(lanes / 2 + 1) + product_latency(parts) +
        $clog2(ceil_div(lanes, fold)) + ceil_div(lanes, ceil_div(lanes, fold));
  endfunction

  function automatic integer blend_latency(input integer blend_w);
    blend_latency = blend_w > 0 ? MULTIPLY_LATENCY + 1 : 0;
  endfunction

  // Squares, their sum, the shift to its leading one, the table, interpolation and scaling.
  function automatic integer complex_root_latency(input integer in_w, input integer blend_w);
    complex_root_latency =
        2 * MULTIPLY_LATENCY + 1 + $clog2(2 * in_w) + ROM_LATENCY + blend_latency(blend_w);
  endfunction

  // Holding the point, its offset from an element, squares, their sum, the root and the way out.
  function automatic integer paths_latency(input integer fine_w);
    paths_latency = 2 + MULTIPLY_LATENCY + 1 + fine_w + 2 + 1;
  endfunction

  // Holding the place, the addresses, the buffer, the products and their sum.
  function automatic integer interpolate_latency(input integer taps, input integer banks);
    interpolate_latency = 2 + ROM_LATENCY + MULTIPLY_LATENCY + $clog2(banks) + ceil_div(taps, banks);
  endfunction

  function automatic integer rotate_latency(input integer lanes, input integer fold);
    rotate_latency =
        2 + product_latency(2) + QUANTIZE_LATENCY + ceil_div(lanes, ceil_div(lanes, fold));
  endfunction

endpackage
