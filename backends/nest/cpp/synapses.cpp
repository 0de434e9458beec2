// The synapses that NEST lacks: stochastic release with a generator that Brian2 can share, and STDP with any w_min.
// backends/dropin/plasticity.py gives the rules and the meaning of the parameters.
#include "module.h"

#include <algorithm>
#include <cmath>
#include <deque>

#include "connection.h"
#include "histentry.h"

namespace reverbnet
{

// What both share. `Rule` lists its numbers in `fields`, and its `efficacy` is what a spike delivers.
template < typename TargetIdentifier, typename Rule >
class Synapse : public nest::Connection< TargetIdentifier >
{
  using Base = nest::Connection< TargetIdentifier >;
  using Property = nest::ConnectionModelProperties;

public:
  using CommonPropertiesType = nest::CommonSynapseProperties;
  static constexpr Property properties = Property::HAS_DELAY | Property::IS_PRIMARY;

  void
  check_connection( nest::Node& source, nest::Node& target, const size_t receptor, const CommonPropertiesType& )
  {
    TakesSpikes probe;
    Base::check_connection_( probe, source, target, receptor );
    rule_.attach( target, Base::get_delay() );
  }

  bool
  send( nest::Event& event, const size_t thread, const CommonPropertiesType& )
  {
    nest::Node& target = *Base::get_target( thread );
    const double efficacy = rule_.efficacy( event.get_stamp(), target, Base::get_delay() );
    if ( efficacy == 0 )
    {
      return false;
    }
    event.set_weight( efficacy );
    event.set_delay_steps( Base::get_delay_steps() );
    event.set_receiver( target );
    event.set_rport( Base::get_rport() );
    event();
    return true;
  }

  void
  get_status( Dictionary& status ) const
  {
    Base::get_status( status );
    Rule::fields( rule_, [ & ]( const char* name, const double value ) { status[ name ] = value; } );
    status[ nest::names::size_of ] = static_cast< long >( sizeof( *this ) );
  }

  void
  set_status( const Dictionary& status, nest::ConnectorModel& model )
  {
    Base::set_status( status, model );
    Rule::fields( rule_, [ & ]( const char* name, double& value ) { status.update_value( name, value ); } );
  }

  void
  set_weight( const double weight )
  {
    rule_.weight = weight;
  }

private:
  struct TakesSpikes : nest::ConnTestDummyNodeBase
  {
    using nest::ConnTestDummyNodeBase::handles_test_event;

    size_t
    handles_test_event( nest::SpikeEvent&, size_t ) override
    {
      return nest::invalid_port;
    }
  };

  Rule rule_;
};

struct ReleaseSites
{
  static constexpr double AT_ONCE = 1e100;
  double weight = 1, U = 0.5, n = 1, recovery = 0, fading = 0, seed_1 = 1, seed_2 = 1;
  double u = -1, a = -1; // unless they are given, U and n at the first spike
  long last_sent = -1;

  static void
  fields( auto& rule, auto visit )
  {
    visit( "weight", rule.weight ), visit( "U", rule.U ), visit( "n", rule.n ), visit( "u", rule.u );
    visit( "a", rule.a ), visit( "recovery", rule.recovery ), visit( "fading", rule.fading );
    visit( "seed_1", rule.seed_1 ), visit( "seed_2", rule.seed_2 );
  }

  void
  attach( nest::Node&, double )
  {
  }

  double
  efficacy( const nest::Time& stamp, nest::Node&, double )
  {
    const double gap = stamp.get_steps() - last_sent;
    double recovered = 0;
    if ( last_sent < 0 )
    {
      u = u < 0 ? U : u;
      a = a < 0 ? n : a;
    }
    else
    {
      u = U + u * ( 1 - U ) * ( fading < AT_ONCE ? std::exp( -gap * fading ) : 0 );
      recovered = 1 - ( recovery < AT_ONCE ? std::exp( -gap * recovery ) : 0 );
    }
    last_sent = stamp.get_steps();
    int ready = 0, released = 0;
    for ( int site = 0; site < n; ++site )
    {
      const double chance = site < a ? 1 : recovered, draw = uniform();
      ready += draw < chance;
      released += draw < chance * u;
    }
    a = ready - released;
    return weight * released;
  }

  double
  uniform()
  {
    const long first = static_cast< long >( seed_1 ) * 40014 % 2147483563;
    const long second = static_cast< long >( seed_2 ) * 40692 % 2147483399;
    seed_1 = first, seed_2 = second;
    return ( first - second + 2147483562 ) % 2147483562 / 2147483562.0;
  }
};

// All pairs of spikes count. The target keeps its own spikes and their trace; the delay is dendritic.
struct BoundedPairs
{
  double weight = 0, lowest = 0, span = 1, rise = 0, fall = 0, mu_plus = 0, mu_minus = 0, tau_plus = 20;
  double pre_trace = 0, last_sent = 0; // ms

  static void
  fields( auto& rule, auto visit )
  {
    visit( "weight", rule.weight ), visit( "lowest", rule.lowest ), visit( "span", rule.span );
    visit( "rise", rule.rise ), visit( "fall", rule.fall ), visit( "tau_plus", rule.tau_plus );
    visit( "mu_plus", rule.mu_plus ), visit( "mu_minus", rule.mu_minus );
  }

  void
  attach( nest::Node& target, const double delay )
  {
    target.register_stdp_connection( last_sent - delay, delay );
  }

  double
  efficacy( const nest::Time& stamp, nest::Node& target, const double delay )
  {
    const double now = stamp.get_ms();
    double level = ( weight - lowest ) / span;
    std::deque< nest::histentry >::iterator spike, end;
    for ( target.get_history( last_sent - delay, now - delay, &spike, &end ); spike != end; ++spike )
    {
      const double trace = pre_trace * std::exp( ( last_sent - spike->t_ - delay ) / tau_plus );
      level = std::min( level + rise * std::pow( std::max( 1 - level, 0.0 ), mu_plus ) * trace, 1.0 );
    }
    const double post_trace = target.get_K_value( now - delay );
    level = std::max( level - fall * std::pow( std::max( level, 0.0 ), mu_minus ) * post_trace, 0.0 );
    pre_trace = pre_trace * std::exp( ( last_sent - now ) / tau_plus ) + 1;
    last_sent = now;
    return weight = lowest + span * level;
  }
};

template < typename TargetIdentifier >
using StochasticSynapse = Synapse< TargetIdentifier, ReleaseSites >;

template < typename TargetIdentifier >
using BoundedSTDP = Synapse< TargetIdentifier, BoundedPairs >;

}

static void
register_models()
{
  nest::register_connection_model< reverbnet::StochasticSynapse >( "reverbnet_stochastic" );
  nest::register_connection_model< reverbnet::BoundedSTDP >( "reverbnet_stdp" );
}
