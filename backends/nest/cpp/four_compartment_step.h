// One time step of the four-compartment cell, in ms, mV, nA, µS and nF. Brian2's model takes the same steps.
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
  double soma = 0, dend_exc = 0, dend_inh = 0, axon = 0;
};

// A spike adds its weight to `drive`; then g(t) = (g + e drive t / tau) exp(-t / tau).
struct AlphaSynapse
{
  double g = 0, drive = 0;
};

struct CellState
{
  Voltages v;
  Gates gates = {};
  AlphaSynapse exc, inh;
};

class Stepper
{
public:
  Stepper() = default;

  Stepper( const Membrane& membrane, const double dt )
    : m_( membrane )
    , table_( GateTable::shared( dt ) )
    , whole_( membrane, dt )
    , half_( membrane, dt / 2 )
    , exc_( dt / membrane.tau_syn_E )
    , inh_( dt / membrane.tau_syn_I )
  {
  }

  // Returns the soma's voltage half a step further on, by which a spike is given to the nearest tick.
  double
  advance( CellState& state, const double current ) const
  {
    const auto exc = exc_.advance( state.exc ), inh = inh_.advance( state.inh );
    const Voltages start = state.v;
    const Relaxation at_start = relaxation( start );

    Gates fine_gates = at_start.after_quarter( state.gates ), coarse_gates = at_start.after_half( state.gates );
    const Voltages middle = solve( half_, start, fine_gates, exc[ 0 ], inh[ 0 ], current );
    const Voltages coarse = solve( whole_, start, coarse_gates, exc[ 1 ], inh[ 1 ], current );
    fine_gates = relaxation( middle ).after_half( fine_gates );
    coarse_gates = relaxation( coarse ).after_half( coarse_gates );
    const Voltages fine = solve( half_, middle, fine_gates, exc[ 2 ], inh[ 2 ], current );
    fine_gates = relaxation( fine ).after_quarter( fine_gates );

    const double gain = exc[ 1 ] + inh[ 1 ] < m_.stiff_above ? 1. / 3 : 0;
    const auto extrapolated = [ gain ]( const double a, const double b ) { return a + gain * ( a - b ); };
    state.v = { extrapolated( fine.soma, coarse.soma ),
      extrapolated( fine.dend_exc, coarse.dend_exc ),
      extrapolated( fine.dend_inh, coarse.dend_inh ),
      extrapolated( fine.axon, coarse.axon ) };
    state.gates = { extrapolated( fine_gates[ 0 ], coarse_gates[ 0 ] ),
      extrapolated( fine_gates[ 1 ], coarse_gates[ 1 ] ),
      extrapolated( fine_gates[ 2 ], coarse_gates[ 2 ] ) };
    return start.soma + 3 * ( fine.soma - middle.soma );
  }

private:
  // What the trapezoidal rule needs for a step of length h, as far as it is constant.
  struct Span
  {
    Span() = default;

    Span( const Membrane& m, const double h )
      : soma( 2 * m.c_soma / h )
      , dendrite( 2 * m.c_dendrite / h )
      , axon( 2 * m.c_axon / h )
      , dendrite_total( dendrite + m.leak_dendrite + m.axial_dendrite )
      , per_axon_total( 1 / ( axon + m.leak_axon + m.axial_axon ) )
      , soma_total( soma + m.leak_soma + 2 * m.axial_dendrite + m.axial_axon * ( 1 - m.axial_axon * per_axon_total ) )
    {
    }

    double soma, dendrite, axon, dendrite_total, per_axon_total, soma_total;
  };

  struct AlphaDecay
  {
    AlphaDecay() = default;

    explicit AlphaDecay( const double steps_per_tau )
      : kept( std::exp( -steps_per_tau / 4 ) )
      , rise( std::numbers::e * steps_per_tau / 4 )
    {
    }

    // Returns the conductance after one, two and three quarters of the step.
    std::array< double, 3 >
    advance( AlphaSynapse& synapse ) const
    {
      const double g = synapse.g, gained = rise * synapse.drive, kept2 = kept * kept;
      synapse = { ( g + 4 * gained ) * ( kept2 * kept2 ), synapse.drive * ( kept2 * kept2 ) };
      if ( std::abs( g ) + std::abs( gained ) < 1e-30 )
      {
        synapse = {}; // before it decays to subnormal numbers, which are slow
      }
      return { ( g + gained ) * kept, ( g + 2 * gained ) * kept2, ( g + 3 * gained ) * ( kept2 * kept ) };
    }

    double kept, rise;
  };

  Relaxation
  relaxation( const Voltages& v ) const
  {
    return table_->at( v.soma - m_.v_offset );
  }

  // Each branch's mean voltage over the step is linear in the soma's, which leaves one equation to solve.
  [[gnu::always_inline]] Voltages
  solve( const Span& span, const Voltages& v, const Gates& gates, const double exc, const double inh, const double current ) const
  {
    const double axial = m_.axial_dendrite, leak = m_.leak_dendrite * m_.e_leak_passive;
    const double per_exc = 1 / ( span.dendrite_total + exc ), per_inh = 1 / ( span.dendrite_total + inh );
    const double own_exc = ( span.dendrite * v.dend_exc + leak + exc * m_.e_rev_E ) * per_exc;
    const double own_inh = ( span.dendrite * v.dend_inh + leak + inh * m_.e_rev_I ) * per_inh;
    const double own_axon = ( span.axon * v.axon + m_.leak_axon * m_.e_leak_passive ) * span.per_axon_total;
    const double passive_inflow =
      span.soma * v.soma + ( m_.leak_soma * m_.e_leak_soma + current ) + axial * ( own_exc + own_inh ) + m_.axial_axon * own_axon;
    const double passive_total = span.soma_total - axial * axial * ( per_exc + per_inh );

    const auto [ m, h, n ] = gates;
    const double sodium = ( m_.g_Na * h * m ) * ( m * m ), potassium = ( m_.g_K * ( n * n ) ) * ( n * n );
    const double mean =
      ( passive_inflow + potassium * m_.e_rev_K + sodium * m_.e_rev_Na ) / ( passive_total + potassium + sodium );
    return { 2 * mean - v.soma,
      2 * ( own_exc + axial * per_exc * mean ) - v.dend_exc,
      2 * ( own_inh + axial * per_inh * mean ) - v.dend_inh,
      2 * ( own_axon + m_.axial_axon * span.per_axon_total * mean ) - v.axon };
  }

  Membrane m_;
  std::shared_ptr< const GateTable > table_;
  Span whole_, half_;
  AlphaDecay exc_, inh_;
};

}
