/* The FMI functions of a member, as a table. */

#define NEEDED_FUNCTIONS(X) \
    X(Instantiate) X(FreeInstance) X(SetupExperiment) X(EnterInitializationMode) X(ExitInitializationMode) \
    X(Terminate) X(Reset) X(DoStep) X(GetReal) X(GetInteger) X(GetBoolean) X(GetString) X(SetReal) X(SetInteger) \
    X(SetBoolean) X(SetString)
/* Some units leave the others out, although the standard asks for them. */
#define ALL_FUNCTIONS(X) \
    NEEDED_FUNCTIONS(X) X(SetDebugLogging) X(GetFMUstate) X(SetFMUstate) X(FreeFMUstate) X(SerializedFMUstateSize) \
    X(SerializeFMUstate) X(DeSerializeFMUstate) X(GetStatus) X(GetRealStatus) X(GetIntegerStatus) X(GetBooleanStatus) \
    X(GetStringStatus) X(GetTypesPlatform) X(GetVersion) X(CancelStep) X(GetDirectionalDerivative) \
    X(SetRealInputDerivatives) X(GetRealOutputDerivatives)

#define FUNCTION_FIELD(function) fmi2##function##TYPE *function;
typedef struct { ALL_FUNCTIONS(FUNCTION_FIELD) } Functions;
