// One time step of four-compartment cells, in ms, mV, nA, µS and nF. Brian2's model takes the same steps.
//
// With the gates held, the four voltages are linear, and the trapezoidal rule solves them together however stiffly
// they are coupled. With the voltage held, the gates are solved exactly. Alternating the two is of second order;
// extrapolating from one whole step and two halves makes it fourth.
#pragma once

#include "squid_gates.h"

namespace reverbnet
{

struct Membrane
{
  double c_soma = 1, c_dendrite = 1, c_axon = 1;
  double leak_soma = 0, leak_dendrite = 0, leak_axon = 0;
  double axial_dendrite = 0, axial_axon = 0;
  double g_Na = 0, g_K = 0;
  double e_rev_Na = 0, e_rev_K = 0, e_leak_soma = 0, e_leak_passive = 0, v_offset = 0;
  double e_rev_E = 0, e_rev_I = 0, tau_syn_E = 1, tau_syn_I = 1;
  double stiff_above = 0; // past this synaptic conductance extrapolation is unstable, and the two halves stand alone
};

struct Voltages
{
  Lanes soma, dend_exc, dend_inh, axon;
};

// A spike adds its weight to `drive`; then g(t) = (g + e drive t / tau) exp(-t / tau).
struct AlphaSynapse
{
  Lanes g, drive;
};

struct CellState
{
  Voltages v;
  Gates gates;
  AlphaSynapse exc, inh;
};

// What a step hands on from one of its stages to the next.
struct Midway
{
  std::array< Lanes, 3 > exc, inh;
  AlphaSynapse exc_after, inh_after;
  Gates fine_gates, coarse_gates;
  Voltages middle, coarse, fine;
};

// Steps a cell in each lane. A stage waits for the one before it, so callers take many steppers through each in turn.
class Stepper
{
public:
  void
  set( const size_t lane, const Membrane& m, const double dt )
  {
    axial_dendrite_[ lane ] = m.axial_dendrite;
    axial_axon_[ lane ] = m.axial_axon;
    soma_inflow_[ lane ] = m.leak_soma * m.e_leak_soma;
    dendrite_inflow_[ lane ] = m.leak_dendrite * m.e_leak_passive;
    axon_inflow_[ lane ] = m.leak_axon * m.e_leak_passive;
    g_Na_[ lane ] = m.g_Na;
    g_K_[ lane ] = m.g_K;
    e_rev_Na_[ lane ] = m.e_rev_Na;
    e_rev_K_[ lane ] = m.e_rev_K;
    e_rev_E_[ lane ] = m.e_rev_E;
    e_rev_I_[ lane ] = m.e_rev_I;
    v_offset_[ lane ] = m.v_offset;
    stiff_above_[ lane ] = m.stiff_above;
    whole_.set( lane, m, dt );
    half_.set( lane, m, dt / 2 );
    exc_.set( lane, dt / m.tau_syn_E );
    inh_.set( lane, dt / m.tau_syn_I );
  }

  void
  open_channels( const CellState& state, Midway& way, const GateTable& table ) const
  {
    way.exc = exc_.advance( way.exc_after = state.exc );
    way.inh = inh_.advance( way.inh_after = state.inh );
    const Relaxation at_start = table.at( state.v.soma - v_offset_ );
    way.fine_gates = at_start.after_quarter( state.gates );
    way.coarse_gates = at_start.after_half( state.gates );
  }

  void
  solve_first_half_and_whole( const CellState& state, Midway& way, const Lanes& current ) const
  {
    way.middle = solve( half_, state.v, way.fine_gates, way.exc[ 0 ], way.inh[ 0 ], current );
    way.coarse = solve( whole_, state.v, way.coarse_gates, way.exc[ 1 ], way.inh[ 1 ], current );
  }

  void
  relax_gates( Midway& way, const GateTable& table ) const
  {
    way.fine_gates = table.at( way.middle.soma - v_offset_ ).after_half( way.fine_gates );
    way.coarse_gates = table.at( way.coarse.soma - v_offset_ ).after_half( way.coarse_gates );
  }

  void
  solve_second_half( Midway& way, const Lanes& current ) const
  {
    way.fine = solve( half_, way.middle, way.fine_gates, way.exc[ 2 ], way.inh[ 2 ], current );
  }

  void
  relax_gates_at_end( Midway& way, const GateTable& table ) const
  {
    way.fine_gates = table.at( way.fine.soma - v_offset_ ).after_quarter( way.fine_gates );
  }

  // The voltages and gates at the end of the step.
  std::array< Lanes, 7 >
  extrapolate( const Midway& way ) const
  {
    const Lanes gain = way.exc[ 1 ] + way.inh[ 1 ] < stiff_above_ ? Lanes {} + 1. / 3 : Lanes {};
    const auto extrapolated = [ & ]( const Lanes& a, const Lanes& b ) { return a + gain * ( a - b ); };
    return { extrapolated( way.fine.soma, way.coarse.soma ),
      extrapolated( way.fine.dend_exc, way.coarse.dend_exc ),
      extrapolated( way.fine.dend_inh, way.coarse.dend_inh ),
      extrapolated( way.fine.axon, way.coarse.axon ),
      extrapolated( way.fine_gates[ 0 ], way.coarse_gates[ 0 ] ),
      extrapolated( way.fine_gates[ 1 ], way.coarse_gates[ 1 ] ),
      extrapolated( way.fine_gates[ 2 ], way.coarse_gates[ 2 ] ) };
  }

private:
  // What the trapezoidal rule needs for a step of length h, as far as it is constant.
  struct Span
  {
    void
    set( const size_t lane, const Membrane& m, const double h )
    {
      soma[ lane ] = 2 * m.c_soma / h;
      dendrite[ lane ] = 2 * m.c_dendrite / h;
      axon[ lane ] = 2 * m.c_axon / h;
      dendrite_total[ lane ] = dendrite[ lane ] + m.leak_dendrite + m.axial_dendrite;
      per_axon_total[ lane ] = 1 / ( axon[ lane ] + m.leak_axon + m.axial_axon );
      soma_total[ lane ] =
        soma[ lane ] + m.leak_soma + 2 * m.axial_dendrite + m.axial_axon * ( 1 - m.axial_axon * per_axon_total[ lane ] );
    }

    Lanes soma, dendrite, axon, dendrite_total, per_axon_total, soma_total;
  };

  struct AlphaDecay
  {
    void
    set( const size_t lane, const double steps_per_tau )
    {
      kept[ lane ] = std::exp( -steps_per_tau / 4 );
      rise[ lane ] = std::numbers::e * steps_per_tau / 4;
    }

    // Returns the conductance after one, two and three quarters of the step.
    std::array< Lanes, 3 >
    advance( AlphaSynapse& synapse ) const
    {
      const Lanes g = synapse.g, gained = rise * synapse.drive, kept2 = kept * kept;
      const Mask spent = magnitude( g ) + magnitude( gained ) < 1e-30; // before it decays to subnormals, which are slow
      synapse = { spent ? Lanes {} : ( g + 4 * gained ) * ( kept2 * kept2 ),
        spent ? Lanes {} : synapse.drive * ( kept2 * kept2 ) };
      return { ( g + gained ) * kept, ( g + 2 * gained ) * kept2, ( g + 3 * gained ) * ( kept2 * kept ) };
    }

    Lanes kept, rise;
  };

  // Each branch's mean voltage over the step is linear in the soma's, which leaves one equation to solve.
  Voltages
  solve( const Span& span, const Voltages& v, const Gates& gates, const Lanes& exc, const Lanes& inh, const Lanes& current ) const
  {
    const Lanes axial = axial_dendrite_;
    const Lanes per_exc = 1 / ( span.dendrite_total + exc ), per_inh = 1 / ( span.dendrite_total + inh );
    const Lanes own_exc = ( span.dendrite * v.dend_exc + dendrite_inflow_ + exc * e_rev_E_ ) * per_exc;
    const Lanes own_inh = ( span.dendrite * v.dend_inh + dendrite_inflow_ + inh * e_rev_I_ ) * per_inh;
    const Lanes own_axon = ( span.axon * v.axon + axon_inflow_ ) * span.per_axon_total;
    const Lanes passive_inflow =
      span.soma * v.soma + ( soma_inflow_ + current ) + axial * ( own_exc + own_inh ) + axial_axon_ * own_axon;
    const Lanes passive_total = span.soma_total - axial * axial * ( per_exc + per_inh );

    const auto& [ m, h, n ] = gates;
    const Lanes sodium = ( g_Na_ * h * m ) * ( m * m ), potassium = ( g_K_ * ( n * n ) ) * ( n * n );
    const Lanes mean =
      ( passive_inflow + potassium * e_rev_K_ + sodium * e_rev_Na_ ) / ( passive_total + potassium + sodium );
    return { 2 * mean - v.soma,
      2 * ( own_exc + axial * per_exc * mean ) - v.dend_exc,
      2 * ( own_inh + axial * per_inh * mean ) - v.dend_inh,
      2 * ( own_axon + axial_axon_ * span.per_axon_total * mean ) - v.axon };
  }

  Lanes axial_dendrite_, axial_axon_, soma_inflow_, dendrite_inflow_, axon_inflow_;
  Lanes g_Na_, g_K_, e_rev_Na_, e_rev_K_, e_rev_E_, e_rev_I_, v_offset_, stiff_above_;
  Span whole_, half_;
  AlphaDecay exc_, inh_;
};

}
