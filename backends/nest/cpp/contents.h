// What an integer cell holds, under the rules that its status names. `now` counts the steps that the cell has made.
#pragma once

#include <dlfcn.h>

#include <algorithm>
#include <array>
#include <map>
#include <memory>
#include <mutex>
#include <span>
#include <string>
#include <vector>

#include "dictionary.h"
#include "exceptions.h"
#include "rules.h"

namespace reverbnet
{

constexpr size_t MOST_SHOWN = 64; // as in models/limits.py

// The libraries of rules are in a folder beside this module's, and are called by their numbers.
inline const Rules&
load_rules( const long number )
{
  static std::mutex loading;
  static std::map< long, const Rules* > loaded;
  const std::lock_guard lock( loading );
  if ( not loaded[ number ] )
  {
    Dl_info module;
    dladdr( &MODULE_SYMBOL, &module );
    const std::string own = module.dli_fname;
    const std::string path = own.substr( 0, own.rfind( '/' ) ) + "/../rules/" + std::to_string( number ) + ".so";
    void* const library = dlopen( path.c_str(), RTLD_NOW | RTLD_LOCAL );
    if ( not library or not( loaded[ number ] = static_cast< const Rules* >( dlsym( library, "rules" ) ) ) )
    {
      throw nest::BadProperty( "Cannot load " + path + "; delete it to have it built again." );
    }
  }
  return *loaded[ number ];
}

class Contents
{
public:
  bool
  is_passive() const
  {
    return not rules_ or rules_->passive;
  }

  Outcome
  tick( const long now, const Input input )
  {
    if ( not rules_ )
    {
      return {};
    }
    rules_->count_down( state_.data(), now - std::exchange( counted_to_, now ) );
    return rules_->tick( constants_->data(), state_.data(), input );
  }

  std::array< double, MOST_SHOWN >
  shown( const long now ) const
  {
    std::array< double, MOST_SHOWN > values;
    if ( now == given_at_ )
    {
      std::ranges::copy( given_, values.begin() );
    }
    else if ( rules_ )
    {
      rules_->count_down( state_.data(), now - std::exchange( counted_to_, now ) );
      rules_->read( constants_->data(), state_.data(), values.data() );
    }
    return values;
  }

  std::span< int >
  state()
  {
    return state_;
  }

  void
  get( const long now, Dictionary& status ) const
  {
    status[ "rules" ] = number_;
    const auto values = shown( now );
    for ( size_t k = 0; rules_ and k < rules_->shown; ++k )
    {
      status[ "shown" + std::to_string( k ) ] = values[ k ];
    }
    for ( size_t k = 0; rules_ and k < rules_->constants; ++k )
    {
      status[ "constant" + std::to_string( k ) ] = ( *constants_ )[ k ];
    }
  }

  // What is shown outlasts a change of the constants on which its code depends.
  void
  set( const long now, const Dictionary& status, const bool afresh )
  {
    if ( afresh and status.known( "rules" ) )
    {
      *this = Contents();
    }
    std::vector< double > values;
    if ( rules_ )
    {
      const auto before = shown( now );
      values.assign( before.begin(), before.begin() + rules_->shown );
    }
    if ( double number; status.update_value( "rules", number ) and number != number_ )
    {
      adopt( number );
    }
    if ( not rules_ )
    {
      return;
    }
    std::vector< double > constants = constants_ ? *constants_ : std::vector< double >();
    constants.resize( rules_->constants );
    values.resize( rules_->shown );
    const bool retuned = update( status, "constant", constants ) or not constants_;
    if ( retuned )
    {
      constants_ = std::make_shared< const std::vector< double > >( std::move( constants ) );
    }
    if ( ( update( status, "shown", values ) or retuned ) and rules_->write and not afresh )
    {
      rules_->write( constants_->data(), state_.data(), values.data() );
      given_ = values;
      given_at_ = counted_to_ = now;
    }
  }

private:
  // Rules with more variables also serve a cell that needs fewer, and keep what it holds.
  void
  adopt( const double number )
  {
    if ( const Rules& rules = load_rules( static_cast< long >( number ) ); rules.variables >= state_.size() )
    {
      number_ = number;
      rules_ = &rules;
      state_.resize( rules.variables );
    }
  }

  static bool
  update( const Dictionary& status, const std::string& prefix, std::vector< double >& values )
  {
    bool changed = false;
    for ( size_t k = 0; k < values.size(); ++k )
    {
      const double before = values[ k ];
      status.update_value( prefix + std::to_string( k ), values[ k ] );
      changed = changed or values[ k ] != before;
    }
    return changed;
  }

  const Rules* rules_ = nullptr;
  double number_ = 0;
  std::shared_ptr< const std::vector< double > > constants_;
  // Countdowns catch up when the state is next looked at.
  mutable std::vector< int > state_;
  mutable long counted_to_ = 0;
  std::vector< double > given_; // reads back as it was set, until the next step
  long given_at_ = -1;
};

}
