// cobafx_flow around a pipeline of LATENCY clocks, against a list of the samples that it owes.
// Every input is free on every clock. `holds` looks only at the ports; `invariant` ties the list
// to the registers inside, which is what lets induction go through.

`default_nettype none

module proof_flow #(
    parameter integer W         = 2,
    parameter integer FOLD      = 1,
    parameter integer ADDRESS_W = 2,
    parameter integer LATENCY   = 3
) (
    input  wire          clk,
    input  wire          rst,
    input  wire          s_valid,
    input  wire  [W-1:0] s_data,
    input  wire          m_ready,
    output wire          holds,
    output logic         invariant,
    output wire          reached  // it has been reset while busy, filled up, and drained again
);

  localparam integer ROOM = 1 << ADDRESS_W;
  typedef logic [$clog2(2 * ROOM + LATENCY + FOLD + 2)-1:0] count_t;

  wire s_ready, taken, result_valid, m_valid;
  wire [W-1:0] result, m_data;

  cobafx_flow #(.W(W), .FOLD(FOLD), .ADDRESS_W(ADDRESS_W)) u_flow (.*);
  cobafx_strobe #(.TAG_W(W), .DEPTH(LATENCY)) u_pipeline (
      .clk, .rst, .in_valid(taken), .in_tag(s_data), .out_valid(result_valid), .out_tag(result)
  );

  logic started_q = 1'b0;  // nothing is promised before the first reset
  logic [1:0] story_q = '0;
  logic was_reset_q, stalled_q;
  logic [W-1:0] stalled_data_q;
  logic [ROOM:0][W-1:0] list_q;  // the oldest first
  count_t count_q, pause_q, waited_q;

  wire enters = s_valid && s_ready;
  wire leaves = m_valid && m_ready;
  wire waiting = count_q != '0 && !m_valid;
  wire count_t staying = count_q - leaves;

  always_ff @(posedge clk) begin
    if (leaves) list_q <= list_q >> W;
    for (int k = 0; k <= ROOM; k++) if (enters && staying == k) list_q[k] <= s_data;
    count_q <= rst ? '0 : staying + enters;
    pause_q <= rst ? '0 : enters ? FOLD - 1 : pause_q - (pause_q != '0);
    waited_q <= rst || !waiting ? '0 : waited_q + 1'b1;
    stalled_q <= !rst && m_valid && !m_ready;
    stalled_data_q <= m_data;
    was_reset_q <= rst;
    if (rst) started_q <= 1'b1;
    if (started_q && story_q == 0 && rst && count_q != '0) story_q <= 1;
    if (story_q == 1 && count_q == ROOM + 1) story_q <= 2;
    if (story_q == 2 && rst) story_q <= 1;
  end

  wire in_order = !m_valid || count_q != '0 && m_data == list_q[0];
  wire steady = !stalled_q || m_valid && m_data == stalled_data_q;
  wire delivers = !waiting || waited_q <= LATENCY;
  wire spaced = taken == enters && (!s_ready || pause_q == '0);
  wire accepts = s_ready || was_reset_q || pause_q != '0 || count_q - m_valid == ROOM;
  wire bounded = count_q <= ROOM + 1;
  wire cleared = !was_reset_q || !m_valid && !s_ready;

  assign holds = !started_q || &{in_order, steady, delivers, spaced, accepts, bounded, cleared};
  assign reached = story_q == 2 && count_q == '0;

  wire [ADDRESS_W:0] queued = u_flow.write_q - u_flow.read_q;

  // The list is the output register, then the queue, then the pipeline from its far end.
  always_comb begin
    count_t place;
    logic [ADDRESS_W-1:0] address;
    invariant = queued <= ROOM && u_flow.owed_q <= ROOM && !(s_ready && u_flow.owed_q == ROOM);
    invariant &= u_flow.rest_q == pause_q && pause_q < FOLD;
    for (int k = 0; k < ROOM; k++) begin
      address = u_flow.read_q + k;
      if (k < queued) invariant &= u_flow.queue_q[address] == (m_valid ? list_q[k+1] : list_q[k]);
    end
    place = count_t'(queued) + m_valid;
    for (int k = LATENCY - 1; k >= 0; k--) begin
      if (u_pipeline.valid_q[k]) begin
        invariant &= u_pipeline.u_tag.line_q[k*W+:W] == W'(list_q >> place * W);
        invariant &= place != '0 || waited_q <= k;
        place += 1'b1;
      end
    end
    invariant &= place == count_q && count_q == count_t'(u_flow.owed_q) + m_valid;
    invariant |= !started_q;
  end

endmodule

`default_nettype wire
